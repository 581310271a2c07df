package referee;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** Decides one shape atom and collects its cells: the built-in shapes, and grammars/examples. */
final class Shapes {
    private static final int NO_TREE = -1;

    final Set<Object> cells = Walks.identitySet();
    private final List<Object> inOrder = new ArrayList<>();
    private final Walks walks;
    private final Formula call;

    Shapes(Walks walks, Formula call) {
        this.walks = walks;
        this.call = call;
    }

    boolean holds(List<Object> arguments) {
        Object x = arguments.get(0);
        return switch (call.text()) {
            case "list" -> segment(x, null, "next");
            case "lseg" -> segment(x, arguments.get(1), "next");
            case "sorted" -> segment(x, null, "next") && rises(0);
            case "ring" -> ring(x, "next");
            case "lasso" -> !segment(x, null, "next");
            case "dll" -> segment(x, null, "next") && linksBack(null)
                && (arguments.size() == 1 || arguments.get(1) == last());
            case "dring" -> ring(x, "next") && linksBack(last());
            case "tree", "avl" -> height(x, null) != NO_TREE;
            case "bst" -> height(x, null) != NO_TREE && rises(1);
            case "rings" -> segment(x, null, "next")
                && List.copyOf(inOrder).stream().allMatch(it -> ring(get(it, "ring"), "link"));
            case "matrix" -> segment(x, null, "down") && rowsAreEquallyLong();
            case "towers" -> segment(x, null, "next") && skips();
            case "leaftree" -> height(x, null) != NO_TREE && linksLeaves();
            default -> throw new IllegalArgumentException("no shape " + call.text());
        };
    }

    private Object get(Object cell, String role) {
        return walks.get(cell, call.role(role));
    }

    private boolean is(Object cell, String role, Object value) {
        return walks.is(cell, call.role(role), value);
    }

    private boolean isIfBound(Object cell, String role, Object value) {
        return !call.roles().containsKey(role) || is(cell, role, value);
    }

    private Object last() {
        return inOrder.isEmpty() ? null : inOrder.get(inOrder.size() - 1);
    }

    private boolean segment(Object from, Object to, String next) {
        for (Object cell = from; cell != to; cell = get(cell, next)) {
            if (cell == null || cell == Evaluator.UNDEFINED || !cells.add(cell)) {
                return false;
            }
            inOrder.add(cell);
        }
        return true;
    }

    private boolean ring(Object x, String next) {
        return x != null && cells.add(x) && inOrder.add(x) && segment(get(x, next), x, next);
    }

    private boolean linksBack(Object before) {
        for (Object cell : inOrder) {
            if (!is(cell, "prev", before)) {
                return false;
            }
            before = cell;
        }
        return true;
    }

    private boolean rises(int step) {
        for (int at = 1; at < inOrder.size(); at++) {
            if (walks.data(inOrder.get(at - 1), call) + step > walks.data(inOrder.get(at), call)) {
                return false;
            }
        }
        return true;
    }

    private int height(Object cell, Object parent) {
        if (cell == null) {
            return 0;
        }
        if (!cells.add(cell) || !isIfBound(cell, "parent", parent)) {
            return NO_TREE;
        }
        int left = height(get(cell, "left"), cell);
        inOrder.add(cell);
        int right = left == NO_TREE ? NO_TREE : height(get(cell, "right"), cell);
        int height = 1 + Math.max(left, right);
        int leaf = Integer.parseInt(call.roles().getOrDefault("leaf", "1"));
        boolean fits = right != NO_TREE && (!call.text().equals("avl") || Math.abs(right - left) <= 1
            && isIfBound(cell, "balance", right - left) && isIfBound(cell, "height", height - 1 + leaf));
        return fits ? height : NO_TREE;
    }

    private boolean rowsAreEquallyLong() {
        int width = -1;
        for (Object row : List.copyOf(inOrder)) {
            int before = cells.size();
            if (!segment(get(row, "first"), null, "next") || width >= 0 && cells.size() - before != width) {
                return false;
            }
            width = cells.size() - before;
        }
        return true;
    }

    private boolean skips() {
        Object tower = inOrder.isEmpty() ? null : inOrder.get(0);
        for (Object cell : inOrder) {
            if (cell == tower) {
                tower = get(cell, "skip");
            } else if (!is(cell, "skip", null)) {
                return false;
            }
        }
        return tower == null;
    }

    private boolean linksLeaves() {
        Object after = null;
        for (int at = inOrder.size() - 1; at >= 0; at--) {
            Object cell = inOrder.get(at);
            boolean isLeaf = get(cell, "left") == null;
            if (isLeaf != (get(cell, "right") == null) || !is(cell, "next", isLeaf ? after : null)) {
                return false;
            }
            after = isLeaf ? cell : after;
        }
        return true;
    }
}
