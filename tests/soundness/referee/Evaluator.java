package referee;

import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** The meaning of formulas. A value is a Long, a Boolean, a reference, a Bag, Cells or UNDEFINED. */
final class Evaluator {
    static final Object UNDEFINED = new Object();

    /** Sorted. */
    private record Bag(List<Long> numbers) {
        Bag {
            numbers = numbers.stream().sorted().toList();
        }
    }

    /** A shape that holds, with its cells. */
    private record Cells(Set<Object> set) {}

    private record Bound(Object cell, Object root) {}

    private final Heap heap;
    private final Snapshot entry;
    private final List<Field> statics;
    private final Walks walks;
    private final Map<String, Bound> bound = new HashMap<>();

    Evaluator(Heap heap, Snapshot entry, List<Field> statics) {
        this.heap = heap;
        this.entry = entry;
        this.statics = statics;
        this.walks = new Walks(heap);
    }

    boolean holds(Formula formula) {
        Object value = value(formula);
        return Boolean.TRUE.equals(value) || value instanceof Cells;
    }

    private Object value(Formula it) {
        return switch (it.kind()) {
            case NUMBER -> Long.valueOf(it.text());
            case NAME -> name(it.text());
            case FIELD -> field(it);
            case CALL -> call(it);
            case OPERATOR -> operator(it);
            case FORALL -> forall(it);
        };
    }

    private Object name(String name) {
        return switch (name) {
            case "null" -> null;
            case "true", "false" -> Boolean.valueOf(name);
            case "unchanged" -> entry.isUnchanged();
            default -> bound.containsKey(name) ? bound.get(name).cell() : variable(name);
        };
    }

    private Object variable(String name) {
        Object value = heap.variable(name);
        if (value != Heap.ABSENT) {
            return Walks.widen(value);
        }
        Object self = heap.variable("this");
        if (self != Heap.ABSENT && Fields.named(self, name) != null) {
            return walks.get(self, name);
        }
        Field field = statics.stream().filter(it -> it.getName().equals(name)).findFirst()
            .orElseThrow(() -> new IllegalArgumentException("no variable " + name));
        return Walks.widen(heap.read(null, field));
    }

    private Object field(Formula path) {
        for (Field field : statics) {
            if (field.getName().equals(path.text())
                    && field.getDeclaringClass().getSimpleName().equals(path.part(0).text())) {
                return Walks.widen(heap.read(null, field));
            }
        }
        return walks.get(value(path.part(0)), path.text());
    }

    private boolean forall(Formula it) {
        Object root = value(it.part(0));
        if (root == UNDEFINED) {
            return false;
        }
        boolean holds = true;
        for (Object cell : walks.cells(root)) {
            bound.put(it.text(), new Bound(cell, root));
            holds = holds && holds(it.part(1));
        }
        bound.remove(it.text());
        return holds;
    }

    private Object operator(Formula it) {
        Formula left = it.part(0);
        Formula right = it.part(1);
        return switch (it.text()) {
            case "&&" -> holds(left) && holds(right);
            case "||" -> holds(left) || holds(right);
            case "->" -> !holds(left) || holds(right);
            case "<->" -> holds(left) == holds(right);
            case "*" -> star(value(left), right);
            case "+", "-" -> plus(value(left), it.text().equals("+") ? 1 : -1, value(right));
            default -> compare(value(left), it.text(), value(right));
        };
    }

    private Object star(Object left, Formula right) {
        if (left instanceof Long a && value(right) instanceof Long b) {
            return a * b;
        }
        if (left instanceof Cells a && value(right) instanceof Cells b) {
            return b.set.stream().allMatch(a.set::add) ? a : false;
        }
        return UNDEFINED;
    }

    private static Object plus(Object left, long sign, Object right) {
        if (left instanceof Bag a && right instanceof Bag b) {
            List<Long> both = new ArrayList<>(a.numbers);
            both.addAll(b.numbers);
            return new Bag(both);
        }
        return left instanceof Long a && right instanceof Long b ? (Object) (a + sign * b) : UNDEFINED;
    }

    private static boolean compare(Object left, String relation, Object right) {
        if (left == UNDEFINED || right == UNDEFINED) {
            return false;
        }
        boolean isValue = left instanceof Long || left instanceof Boolean || left instanceof Bag;
        boolean same = isValue ? left.equals(right) : left == right;
        return switch (relation) {
            case "==" -> same;
            case "!=" -> !same;
            case "<" -> (Long) left < (Long) right;
            case "<=" -> (Long) left <= (Long) right;
            case ">" -> (Long) left > (Long) right;
            default -> (Long) left >= (Long) right;
        };
    }

    private Object call(Formula it) {
        return switch (it.text()) {
            case "!" -> !holds(it.part(0));
            case "old" -> new Evaluator(entry, entry, statics).value(it.part(0));
            case "pos" -> position(bound.get(it.part(0).text()), it.role("next"));
            default -> apply(it, it.parts().stream().map(this::value).toList());
        };
    }

    private Object position(Bound variable, String next) {
        int at = walks.chain(variable.root(), next).indexOf(variable.cell());
        return at < 0 ? UNDEFINED : (Object) (long) at;
    }

    private Object apply(Formula it, List<Object> arguments) {
        if (arguments.stream().anyMatch(argument -> argument == UNDEFINED)) {
            return UNDEFINED;
        }
        Object x = arguments.get(0);
        return switch (it.text()) {
            case "{}" -> new Bag(List.of((Long) x));
            case "len" -> (long) walks.chain(x, it.role("next")).size();
            case "sum" -> data(it, x).stream().mapToLong(Long::longValue).sum();
            case "bag" -> new Bag(data(it, x));
            case "count" -> (long) walks.cells(x).size();
            case "reach" -> walks.reaches(x, arguments.get(1), it.roles().get("via"));
            case "acyclic" -> walks.isAcyclic(x, it.roles().get("via"));
            default -> {
                Shapes shapes = new Shapes(walks, it);
                yield shapes.holds(arguments) ? new Cells(shapes.cells) : false;
            }
        };
    }

    private List<Long> data(Formula it, Object x) {
        return walks.chain(x, it.role("next")).stream().map(cell -> walks.data(cell, it)).toList();
    }
}
