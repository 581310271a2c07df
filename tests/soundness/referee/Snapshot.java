package referee;

import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;

/** The state at entry: the variables, the static fields, and all that they reach. */
final class Snapshot implements Heap {
    private final Map<String, Object> variables;
    private final Map<Field, Object> statics = new HashMap<>();
    private final Map<Object, Object[]> contents = new IdentityHashMap<>();
    /** First those of the entry heap, then those that only static fields reach. */
    private final List<Object> objects = new ArrayList<>();
    private final int entryObjects;

    Snapshot(Map<String, Object> variables, List<Field> staticFields) {
        this.variables = variables;
        save(variables.values());
        entryObjects = objects.size();
        staticFields.forEach(field -> statics.put(field, Fields.get(null, field)));
        save(statics.values());
    }

    private void save(Collection<Object> roots) {
        int next = objects.size();
        roots.forEach(this::meet);
        for (; next < objects.size(); next++) {
            for (Object value : contents.get(objects.get(next))) {
                meet(value);
            }
        }
    }

    private void meet(Object object) {
        if (object == null || contents.containsKey(object)) {
            return;
        }
        Object[] values = object instanceof Object[] array ? array.clone()
            : Fields.of(object).stream().map(field -> Fields.get(object, field)).toArray();
        if (values.length > 0) {
            contents.put(object, values);
            objects.add(object);
        }
    }

    @Override
    public Object variable(String name) {
        return variables.getOrDefault(name, ABSENT);
    }

    @Override
    public Object read(Object owner, Field field) {
        if (owner == null) {
            return statics.get(field);
        }
        return contents.get(owner)[Fields.of(owner).indexOf(field)];
    }

    boolean isUnchanged() {
        for (Object object : objects.subList(0, entryObjects)) {
            for (Field field : Fields.of(object)) {
                if (!field.getType().isPrimitive() && Fields.get(object, field) != read(object, field)) {
                    return false;
                }
            }
        }
        return true;
    }

    /** Lets the next run start as the class initialisers left things. */
    void restore() {
        statics.forEach((field, value) -> {
            if (!Modifier.isFinal(field.getModifiers())) {
                Fields.set(null, field, value);
            }
        });
        contents.forEach((object, values) -> {
            if (object instanceof Object[] array) {
                System.arraycopy(values, 0, array, 0, values.length);
            } else if (!object.getClass().isRecord()) {
                Fields.of(object).forEach(field -> Fields.set(object, field, read(object, field)));
            }
        });
    }

    @Override
    public String toString() {
        StringJoiner text = new StringJoiner(" ");
        variables.forEach((name, value) -> text.add(name + "=" + name(value)));
        for (Object object : objects.subList(0, entryObjects)) {
            String head = name(object) + ":" + object.getClass().getSimpleName();
            StringJoiner fields = new StringJoiner(",", head + "{", "}");
            Fields.of(object).forEach(it -> fields.add(it.getName() + "=" + name(read(object, it))));
            text.add(fields.toString());
        }
        return text.toString();
    }

    private String name(Object value) {
        for (int at = 0; at < objects.size(); at++) {
            if (objects.get(at) == value) {
                return "n" + (at + 1);
            }
        }
        return String.valueOf(value);
    }
}
