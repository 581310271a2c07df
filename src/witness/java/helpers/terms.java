//: UNDEFINED
/** The value of a term such as null.next. Every atom about it is false. */
static final Object UNDEFINED = new Object();

//: same
static boolean same(Object a, Object b) {
    return a != UNDEFINED && a == b;
}

//: differ
static boolean differ(Object a, Object b) {
    return a != UNDEFINED && b != UNDEFINED && a != b;
}

//: isTrue
static boolean isTrue(Object value) {
    return Boolean.TRUE.equals(value);
}

//: compare
static boolean compare(Object a, String relation, Object b) {
    if (number(a) == null || number(b) == null) {
        return false;
    }
    int order = number(a).compareTo(number(b));
    return relation.equals("!=") ? order != 0 : relation.contains(order < 0 ? "<" : order > 0 ? ">" : "=");
}

//: plus
static Object plus(Object a, Object b) {
    return number(a) == null || number(b) == null ? UNDEFINED : number(a).add(number(b));
}

//: minus
static Object minus(Object a, Object b) {
    return number(a) == null || number(b) == null ? UNDEFINED : number(a).subtract(number(b));
}

//: times
static Object times(Object a, Object b) {
    return number(a) == null || number(b) == null ? UNDEFINED : number(a).multiply(number(b));
}

//: number
/** Formulas compute without overflow. Null for what is no number. */
static BigInteger number(Object value) {
    return value instanceof BigInteger big ? big
        : value instanceof Number number ? BigInteger.valueOf(number.longValue())
        : value instanceof Character letter ? BigInteger.valueOf(letter)
        : value instanceof Boolean truth ? BigInteger.valueOf(truth ? 1 : 0) : null;
}

//: len
static Object len(Object start, String next) {
    Chain chain = Chain.of(start, next, null);
    return chain.end() == UNDEFINED ? UNDEFINED : chain.cells().size();
}

//: sum
static Object sum(Object start, String next, String data) {
    Chain chain = Chain.of(start, next, null);
    Object sum = chain.end() == UNDEFINED ? UNDEFINED : 0;
    for (Object cell : chain.cells()) {
        sum = plus(sum, get(cell, data));
    }
    return sum;
}

//: bag
static Object bag(Object start, String next, String data) {
    Chain chain = Chain.of(start, next, null);
    return chain.end() == UNDEFINED ? UNDEFINED : bagOf(chain.cells().stream().map(cell -> get(cell, data)).toArray());
}

//: bagOf
/** A bag is a sorted list of numbers. */
static Object bagOf(Object... elements) {
    List<BigInteger> bag = Arrays.stream(elements).map(element -> number(element)).toList();
    return bag.stream().anyMatch(element -> element == null) ? UNDEFINED : bag.stream().sorted().toList();
}

//: join
static Object join(Object a, Object b) {
    return a instanceof List<?> first && b instanceof List<?> second
        ? bagOf(Stream.concat(first.stream(), second.stream()).toArray()) : UNDEFINED;
}

//: compareBags
static boolean compareBags(Object a, String relation, Object b) {
    return a != UNDEFINED && b != UNDEFINED && a.equals(b) == relation.equals("==");
}

//: pos
static Object pos(Object cell, Object start, String next) {
    Chain chain = Chain.of(start, next, cell);
    return chain.end() == cell ? chain.cells().size() : UNDEFINED;
}

//: Chain
/** The distinct cells along one field, and what follows the last: null, the goal, or one of them. */
record Chain(List<Object> cells, Object end) {
    static Chain of(Object start, String next, Object goal) {
        List<Object> cells = new ArrayList<>();
        Set<Object> seen = identitySet(List.of());
        Object cell = start;
        while (cell != null && cell != goal && cell != UNDEFINED && seen.add(cell)) {
            cells.add(cell);
            cell = get(cell, next);
        }
        return new Chain(cells, cell);
    }
}

//: count
static Object count(Object root) {
    Set<Object> cells = cellsOf(root);
    return cells.contains(UNDEFINED) ? UNDEFINED : cells.size();
}

//: forall
static boolean forall(Object root, Predicate<Object> body) {
    Set<Object> cells = cellsOf(root);
    return !cells.contains(UNDEFINED) && cells.stream().allMatch(body);
}

//: cellsOf
/** The root and all that is met through fields of the cell's own type. Payloads are no cells. */
static Set<Object> cellsOf(Object root) {
    Set<Object> cells = closure(root, cell -> fieldsOf(cell).stream()
        .filter(field -> field.getType().isInstance(cell) && !isPayloadType(field))
        .map(field -> read(cell, field)).toList());
    cells.remove(null);
    return cells;
}

//: isPayloadType
static boolean isPayloadType(Field field) {
    Module module = field.getType().getModule();
    return field.getType() == Object.class || field.getType() == Comparable.class
        || module.isNamed() && module != field.getDeclaringClass().getModule();
}

//: reach
static boolean reach(Object from, Object to, String... via) {
    return from != UNDEFINED && to != UNDEFINED && closure(from, object -> successors(object, via)).contains(to);
}

//: acyclic
static boolean acyclic(Object from, String... via) {
    for (Object object : closure(from, each -> successors(each, via))) {
        if (object == UNDEFINED || successors(object, via).stream().anyMatch(next -> reach(next, object, via))) {
            return false;
        }
    }
    return true;
}

//: closure
static Set<Object> closure(Object root, Function<Object, List<Object>> successors) {
    List<Object> queue = new ArrayList<>(Collections.singletonList(root));
    Set<Object> met = identitySet(queue);
    for (int i = 0; i < queue.size(); i++) {
        successors.apply(queue.get(i)).stream().filter(met::add).forEach(queue::add);
    }
    return met;
}

//: successors
/** The references in the named fields; without names, in all fields or elements. */
static List<Object> successors(Object object, String... via) {
    if (via.length > 0) {
        return Arrays.stream(via).map(name -> get(object, name)).filter(next -> next != UNDEFINED).toList();
    } else if (object instanceof Object[] elements) {
        return Arrays.asList(elements.clone());
    }
    return fieldsOf(object).stream().filter(field -> !field.getType().isPrimitive())
        .map(field -> read(object, field)).toList();
}

//: fieldsOf
/** The instance fields. Strings, boxes and the rest of java.lang have none that matter. */
static List<Field> fieldsOf(Object object) {
    List<Field> fields = new ArrayList<>();
    for (Class<?> owner = object == null ? null : object.getClass(); owner != null; owner = owner.getSuperclass()) {
        for (Field field : owner.getDeclaredFields()) {
            if (!Modifier.isStatic(field.getModifiers()) && !owner.getName().startsWith("java.lang.")) {
                fields.add(open(field));
            }
        }
    }
    return fields;
}

//: referencesFrom
/** The references in each object that the roots reach. */
static Map<Object, List<Object>> referencesFrom(Object... roots) {
    Map<Object, List<Object>> references = new IdentityHashMap<>();
    closure(roots, object -> successors(object)).forEach(object -> references.put(object, successors(object)));
    return references;
}

//: unchanged
static boolean unchanged(Map<Object, List<Object>> before) {
    for (Object object : before.keySet()) {
        List<Object> now = successors(object);
        for (int i = 0; i < now.size(); i++) {
            if (now.get(i) != before.get(object).get(i)) {
                return false;
            }
        }
    }
    return true;
}

//: Entry
/** The fields of all objects as they were before the call. */
static final class Entry {
    static final Map<Object, Map<Field, Object>> fields = new IdentityHashMap<>();
    static boolean looking;

    static void record(Object... roots) {
        for (Object object : closure(roots, each -> successors(each))) {
            fields.put(object, new HashMap<>());
            fieldsOf(object).forEach(field -> fields.get(object).put(field, read(object, field)));
        }
    }
}

//: old
static Object old(Supplier<Object> term) {
    Entry.looking = true;
    Object value = term.get();
    Entry.looking = false;
    return value;
}

//: identitySet
static Set<Object> identitySet(Collection<Object> objects) {
    Set<Object> set = Collections.newSetFromMap(new IdentityHashMap<>());
    set.addAll(objects);
    return set;
}
