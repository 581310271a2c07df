package referee;

import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.function.IntUnaryOperator;
import java.util.function.Supplier;

/**
 * An input that grows while the precondition reads it: the first read of a variable or field chooses
 * its value. So the choices alone describe it, and what was never read can have any value.
 */
final class Input implements Heap {
    private static final List<Object> NUMBERS = List.of(0, 1, 2, 3, 4, -1, 5);

    private final Subject subject;
    private final Map<String, Class<?>> types;
    private final Map<String, Object> variables = new HashMap<>();
    private final List<Object> objects = new ArrayList<>();
    private final List<Object> named = new ArrayList<>();
    private final Map<Object, Set<String>> chosen = new IdentityHashMap<>();
    private final int maxObjects;
    /** Picks one of so many options. Of references, null comes first and then the new objects. */
    private final IntUnaryOperator choose;

    Input(Subject subject, int maxObjects, IntUnaryOperator choose) {
        this.subject = subject;
        this.types = subject.variables();
        this.maxObjects = maxObjects;
        this.choose = choose;
        if (types.containsKey("this")) {
            variables.put("this", create(subject.type()));
        }
    }

    int size() {
        return objects.size();
    }

    @Override
    public Object variable(String name) {
        if (types.containsKey(name) && !variables.containsKey(name)) {
            variables.put(name, pick(types.get(name)));
        }
        return variables.getOrDefault(name, ABSENT);
    }

    @Override
    public Object read(Object owner, Field field) {
        Object value = settle(owner, field, () -> pick(field.getType()));
        if (owner == null && named.stream().noneMatch(it -> it == value)) {
            named.add(value);
        }
        return value;
    }

    @Override
    public Object expect(Object owner, Field field, Object value) {
        return settle(owner, field, () -> value);
    }

    private Object settle(Object owner, Field field, Supplier<Object> value) {
        if (chosen.containsKey(owner) && chosen.get(owner).add(field.getName())) {
            Fields.set(owner, field, value.get());
        }
        return Fields.get(owner, field);
    }

    private Object create(Class<?> type) {
        Object object = Fields.allocate(type);
        objects.add(object);
        chosen.put(object, new HashSet<>());
        return object;
    }

    private Object pick(Class<?> type) {
        if (type == int.class) {
            return NUMBERS.get(choose.applyAsInt(NUMBERS.size()));
        } else if (type == boolean.class) {
            return choose.applyAsInt(2) == 1;
        }
        List<Class<?>> fresh = size() < maxObjects ? subject.instancesOf(type) : List.of();
        List<Object> known = new ArrayList<>(named);
        known.addAll(objects);
        known.removeIf(it -> !type.isInstance(it));
        int option = choose.applyAsInt(1 + fresh.size() + known.size()) - 1;
        return option < 0 ? null
            : option < fresh.size() ? create(fresh.get(option)) : known.get(option - fresh.size());
    }

    /** Gives random values to all that the precondition has left open, and returns the variables. */
    Map<String, Object> complete(Random random) {
        Values values = new Values(random);
        Map<String, Object> all = new LinkedHashMap<>();
        types.forEach((name, type) ->
            all.put(name, variables.containsKey(name) ? variables.get(name) : open(type, values, random)));
        for (int at = 0; at < objects.size(); at++) {
            Object object = objects.get(at);
            Fields.of(object).forEach(it -> settle(object, it, () -> open(it.getType(), values, random)));
        }
        return all;
    }

    private Object open(Class<?> type, Values values, Random random) {
        List<Class<?>> fresh = type.isPrimitive() ? List.of() : subject.instancesOf(type);
        if (fresh.isEmpty()) {
            return type.isPrimitive() || random.nextInt(4) > 0 ? values.of(type) : null;
        }
        Object known = objects.isEmpty() ? null : objects.get(random.nextInt(objects.size()));
        return switch (random.nextInt(4)) {
            case 0 -> create(fresh.get(random.nextInt(fresh.size())));
            case 1 -> type.isInstance(known) ? known : null;
            default -> null;
        };
    }
}
