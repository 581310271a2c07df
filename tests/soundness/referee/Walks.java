package referee;

import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.BiPredicate;

/** Reads fields by name, and follows references. Every walk ends, on cycles too. */
record Walks(Heap heap) {
    static Set<Object> identitySet() {
        return Collections.newSetFromMap(new IdentityHashMap<>(8));
    }

    static Object widen(Object value) {
        return value instanceof Integer number ? (Object) number.longValue() : value;
    }

    Object get(Object owner, String name) {
        Field field = owner == null ? null : Fields.named(owner, name);
        return field == null ? Evaluator.UNDEFINED : widen(heap.read(owner, field));
    }

    boolean is(Object owner, String name, Object value) {
        Object found = heap.expect(owner, Fields.named(owner, name), value);
        return value instanceof Integer ? Objects.equals(found, value) : found == value;
    }

    long data(Object cell, Formula call) {
        Field field = Fields.named(cell, call.role("data"));
        if (field == null) {
            field = Fields.of(cell).stream().filter(it -> it.getType() == int.class).findFirst().get();
        }
        return (Integer) heap.read(cell, field);
    }

    /** The distinct cells along one field. */
    List<Object> chain(Object start, String next) {
        return closure(start, via(next));
    }

    /** What `count` and `forall` range over. */
    List<Object> cells(Object start) {
        return closure(start, (owner, it) -> it.getType() != Object.class && it.getType().isInstance(owner));
    }

    boolean reaches(Object from, Object to, String via) {
        BiPredicate<Object, Field> follows = via(via);
        return from == to || closure(from, follows).stream()
            .anyMatch(cell -> successors(cell, follows).stream().anyMatch(it -> it == to));
    }

    boolean isAcyclic(Object start, String via) {
        return isAcyclic(start, via(via), identitySet(), identitySet());
    }

    private boolean isAcyclic(Object cell, BiPredicate<Object, Field> follows, Set<Object> met, Set<Object> done) {
        if (cell == null || done.contains(cell)) {
            return true;
        }
        return met.add(cell)
            && successors(cell, follows).stream().allMatch(it -> isAcyclic(it, follows, met, done))
            && done.add(cell);
    }

    private static BiPredicate<Object, Field> via(String names) {
        List<String> fields = names == null ? null : List.of(names.split("\\|"));
        return (owner, it) -> fields == null ? !it.getType().isPrimitive() : fields.contains(it.getName());
    }

    private List<Object> successors(Object cell, BiPredicate<Object, Field> follows) {
        List<Object> successors = new ArrayList<>(3);
        for (Field field : Fields.of(cell)) {
            if (follows.test(cell, field)) {
                successors.add(heap.read(cell, field));
            }
        }
        return successors;
    }

    private List<Object> closure(Object start, BiPredicate<Object, Field> follows) {
        List<Object> cells = new ArrayList<>();
        Set<Object> met = identitySet();
        if (start != null) {
            met.add(start);
            cells.add(start);
        }
        for (int at = 0; at < cells.size(); at++) {
            for (Object next : successors(cells.get(at), follows)) {
                if (next != null && met.add(next)) {
                    cells.add(next);
                }
            }
        }
        return cells;
    }
}
