package referee;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** Loads classes with a step bound and with assertions on. Each loader has its own statics. */
final class Loader extends ClassLoader {
    private final Path root;

    Loader(Path root) {
        super(Loader.class.getClassLoader());
        this.root = root;
        setDefaultAssertionStatus(true);
    }

    @Override
    protected Class<?> findClass(String name) throws ClassNotFoundException {
        try {
            byte[] code = Files.readAllBytes(root.resolve(name.replace('.', '/') + ".class"));
            if (!name.startsWith("Witness")) {
                code = Instrumenter.bound(code);
            }
            return defineClass(name, code, 0, code.length);
        } catch (IOException e) {
            throw new ClassNotFoundException(name, e);
        }
    }

    /** The classes of a package, in a fixed order and not yet initialised. */
    List<Class<?>> classesOf(String packageName) throws ClassNotFoundException {
        List<Class<?>> classes = new ArrayList<>();
        String prefix = packageName.isEmpty() ? "" : packageName + ".";
        try (Stream<Path> files = Files.list(root.resolve(packageName.replace('.', '/')))) {
            for (Path file : files.sorted().toList()) {
                String name = file.getFileName().toString();
                if (name.endsWith(".class") && !name.startsWith("Witness")) {
                    classes.add(loadClass(prefix + name.replace(".class", "")));
                }
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return classes;
    }
}
