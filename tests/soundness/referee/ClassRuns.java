package referee;

import java.lang.reflect.Constructor;
import java.lang.reflect.Executable;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Random;

/** Class mode: random sequences of calls, the short ones first. Each call counts as a run. */
record ClassRuns(Subject subject, String only, Tally tally) {
    private static final int SEQUENCES = 150;

    void run() throws ReflectiveOperationException {
        Random random = new Random(1);
        List<Constructor<?>> constructors = callable(subject.type().getDeclaredConstructors());
        List<Method> methods = callable(subject.type().getDeclaredMethods());
        methods.removeIf(it -> !only.isEmpty() && !List.of(only.split(",")).contains(it.getName()));
        List<Field> statics = subject.statics();
        for (int round = 0; round < SEQUENCES && tally.wantsMore(); round++) {
            // Each sequence has its own mix of methods, so that some let the structure grow.
            List<Method> mix = new ArrayList<>(methods);
            for (int extra = 0; extra < 2 && !methods.isEmpty(); extra++) {
                Method favourite = methods.get(random.nextInt(methods.size()));
                methods.forEach(it -> mix.add(favourite));
            }
            Snapshot start = new Snapshot(Map.of(), statics);
            sequence(constructors.get(random.nextInt(constructors.size())), mix, 2 + round / 8, random);
            start.restore();
        }
    }

    private void sequence(Constructor<?> constructor, List<Method> methods, int length, Random random)
            throws ReflectiveOperationException {
        Values values = new Values(random);
        Object[] first = arguments(constructor, values);
        StringBuilder calls = new StringBuilder("new").append(Arrays.toString(first));
        Ending ending = Ending.of(() -> constructor.newInstance(first));
        Object object = ending.result();
        Evaluator state = object == null ? null
            : new Evaluator(new Live(Map.of("this", object)), null, List.of());
        for (int step = 0; ; step++) {
            tally.count(ending, ending.isUnsafe() ? null : state, calls::toString);
            if (step == length || object == null || methods.isEmpty() || ending.isUnsafe()
                    || ending.isEndless() || !Fuel.wasShort()) {
                return;
            }
            Method method = methods.get(random.nextInt(methods.size()));
            Object[] arguments = arguments(method, values);
            calls.append(' ').append(method.getName()).append(Arrays.toString(arguments));
            ending = Ending.of(() -> method.invoke(object, arguments));
        }
    }

    private static Object[] arguments(Executable callee, Values values) {
        return Arrays.stream(callee.getParameterTypes()).map(values::of).toArray();
    }

    private static <T extends Executable> List<T> callable(T[] declared) {
        List<T> callable = new ArrayList<>();
        Values values = new Values(new Random(1));
        for (T it : declared) {
            if ((it.getModifiers() & (Modifier.PRIVATE | Modifier.STATIC)) == 0 && !it.isSynthetic()
                    && !Arrays.asList(arguments(it, values)).contains(null)) {
                it.setAccessible(true);
                callable.add(it);
            }
        }
        callable.sort(Comparator.comparing(Executable::toString));
        return callable;
    }
}
