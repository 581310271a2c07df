package referee;

import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Parameter;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** What is checked: a class, its method unless in class mode, and the classes of its package. */
record Subject(Class<?> type, Method method, List<Class<?>> classes) {
    static Subject type(Loader loader, String name) throws ClassNotFoundException {
        Class<?> type = Class.forName(name, true, loader);
        return new Subject(type, null, loader.classesOf(type.getPackageName()));
    }

    static Subject method(Loader loader, String name) throws ReflectiveOperationException {
        int dot = name.lastIndexOf('.');
        Subject owner = type(loader, name.substring(0, dot));
        for (Method method : owner.type.getDeclaredMethods()) {
            if (method.getName().equals(name.substring(dot + 1))) {
                method.setAccessible(true);
                return new Subject(owner.type, method, owner.classes);
            }
        }
        throw new NoSuchMethodException(name);
    }

    /** `this` and the parameters, with their types. */
    Map<String, Class<?>> variables() {
        Map<String, Class<?>> variables = new LinkedHashMap<>();
        if (!Modifier.isStatic(method.getModifiers())) {
            variables.put("this", type);
        }
        for (Parameter parameter : method.getParameters()) {
            variables.put(parameter.getName(), parameter.getType());
        }
        return variables;
    }

    /** The classes of which a variable of the type can hold an instance. */
    List<Class<?>> instancesOf(Class<?> declared) {
        List<Class<?>> found = new ArrayList<>();
        for (Class<?> candidate : classes) {
            if (declared != Object.class && declared.isAssignableFrom(candidate)
                    && !Modifier.isAbstract(candidate.getModifiers()) && !candidate.isEnum()) {
                found.add(candidate);
            }
        }
        return found;
    }

    /** The static fields of the package, whose classes a read initialises. */
    List<Field> statics() {
        return classes.stream().flatMap(owner -> Fields.statics(owner).stream()).toList();
    }
}
