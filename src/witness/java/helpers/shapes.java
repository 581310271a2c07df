//: list
static Cells list(Object x, String next) {
    return lseg(x, null, next);
}

//: lseg
static Cells lseg(Object x, Object y, String next) {
    Chain chain = Chain.of(x, next, y);
    return Cells.when(same(chain.end(), y), chain.cells());
}

//: ring
static Cells ring(Object x, String next) {
    Chain chain = Chain.of(x, next, null);
    return Cells.when(x != null && same(chain.end(), x), chain.cells());
}

//: lasso
static Cells lasso(Object x, String next) {
    Chain chain = Chain.of(x, next, null);
    return Cells.when(differ(chain.end(), null), chain.cells());
}

//: dll
static Cells dll(Object x, String next, String prev) {
    Chain chain = Chain.of(x, next, null);
    return Cells.when(chain.end() == null && linksBack(chain.cells(), prev, null), chain.cells());
}

//: dllTo
static Cells dllTo(Object x, Object last, String next, String prev) {
    List<Object> cells = Chain.of(x, next, null).cells();
    return Cells.when(dll(x, next, prev).holds() && last == lastOf(cells), cells);
}

//: dring
static Cells dring(Object x, String next, String prev) {
    List<Object> cells = Chain.of(x, next, null).cells();
    return Cells.when(ring(x, next).holds() && linksBack(cells, prev, lastOf(cells)), cells);
}

//: linksBack
static boolean linksBack(List<Object> cells, String prev, Object beforeFirst) {
    for (int i = 0; i < cells.size(); i++) {
        if (get(cells.get(i), prev) != (i == 0 ? beforeFirst : cells.get(i - 1))) {
            return false;
        }
    }
    return true;
}

//: lastOf
static Object lastOf(List<Object> cells) {
    return cells.isEmpty() ? null : cells.get(cells.size() - 1);
}

//: sorted
static Cells sorted(Object x, String next, String data) {
    Chain chain = Chain.of(x, next, null);
    return Cells.when(chain.end() == null && ordered(chain.cells(), data, "<="), chain.cells());
}

//: bst
static Cells bst(Object x, String left, String right, String parent, String data) {
    List<Object> cells = inOrder(x, left, right, parent);
    return Cells.when(cells != null && ordered(cells, data, "<"), cells);
}

//: ordered
static boolean ordered(List<Object> cells, String data, String relation) {
    for (int i = 0; i < cells.size(); i++) {
        Object value = get(cells.get(i), data);
        if (value == UNDEFINED || i > 0 && !compare(get(cells.get(i - 1), data), relation, value)) {
            return false;
        }
    }
    return true;
}

//: tree
/** Here and below, a field that is given as null is not constrained. */
static Cells tree(Object x, String left, String right, String parent) {
    List<Object> cells = inOrder(x, left, right, parent);
    return Cells.when(cells != null, cells);
}

//: avl
static Cells avl(Object x, String left, String right, String parent, String balance, String height, int leaf) {
    List<Object> cells = inOrder(x, left, right, parent);
    return Cells.when(cells != null && cells.stream().allMatch(cell -> {
        int tilt = heightOf(get(cell, right), left, right) - heightOf(get(cell, left), left, right);
        return Math.abs(tilt) <= 1
            && (balance == null || compare(get(cell, balance), "==", tilt))
            && (height == null || compare(get(cell, height), "==", heightOf(cell, left, right) + leaf - 1));
    }), cells);
}

//: heightOf
static int heightOf(Object cell, String left, String right) {
    return cell == null ? 0
        : 1 + Math.max(heightOf(get(cell, left), left, right), heightOf(get(cell, right), left, right));
}

//: redblack
/** The field colour holds the value red in a red cell. */
static Cells redblack(Object x, String left, String right, String parent, String colour, boolean red) {
    List<Object> cells = inOrder(x, left, right, parent);
    return Cells.when(cells != null && blackHeight(x, false, left, right, colour, red) >= 0, cells);
}

//: blackHeight
/** Negative where the colours break a rule. */
static int blackHeight(Object cell, boolean underRed, String left, String right, String colour, boolean red) {
    if (cell == null) {
        return 0;
    }
    boolean isRed = get(cell, colour).equals(red);
    int onLeft = blackHeight(get(cell, left), isRed, left, right, colour, red);
    int onRight = blackHeight(get(cell, right), isRed, left, right, colour, red);
    boolean broken = get(cell, colour) == UNDEFINED || isRed && underRed || onLeft < 0 || onLeft != onRight;
    return broken ? -1 : onLeft + (isRed ? 0 : 1);
}

//: inOrder
/** The cells from left to right, or null if they are no tree. */
static List<Object> inOrder(Object root, String left, String right, String parent) {
    List<Object> cells = new ArrayList<>();
    Set<Object> seen = identitySet(List.of());
    var walk = new Object() {
        boolean from(Object cell, Object above) {
            return cell == null || cell != UNDEFINED && seen.add(cell)
                && (parent == null || get(cell, parent) == above)
                && from(get(cell, left), cell) && cells.add(cell) && from(get(cell, right), cell);
        }
    };
    return walk.from(root, null) ? cells : null;
}

//: separate
/** Both hold, on disjoint cells. */
static Cells separate(Cells a, Cells b) {
    return combine(a, b, false);
}

//: both
static Cells both(Cells a, Cells b) {
    return combine(a, b, true);
}

//: either
static Cells either(Cells a, Cells b) {
    return new Cells(Stream.concat(a.ways().stream(), b.ways().stream()).toList());
}

//: noCells
static Cells noCells(boolean holds) {
    return Cells.when(holds, List.of());
}

//: combine
static Cells combine(Cells a, Cells b, boolean mayShare) {
    List<Set<Object>> ways = new ArrayList<>();
    for (Set<Object> first : a.ways()) {
        for (Set<Object> second : b.ways()) {
            Set<Object> all = identitySet(first);
            all.addAll(second);
            if ((mayShare || all.size() == first.size() + second.size()) && !ways.contains(all)) {
                ways.add(all);
            }
        }
    }
    return new Cells(ways);
}

//: Cells
/** For each way in which a formula holds, the cells of its shapes. */
record Cells(List<Set<Object>> ways) {
    static Cells when(boolean holds, Collection<Object> cells) {
        return new Cells(holds ? List.of(identitySet(cells)) : List.of());
    }

    boolean holds() {
        return !ways.isEmpty();
    }
}
