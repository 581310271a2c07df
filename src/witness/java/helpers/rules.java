//: derive
/** Searches all derivations of a shape from its rules, among the objects that the roots reach. */
static Cells derive(Shape shape, Object... roots) {
    if (Arrays.stream(shape.arguments()).anyMatch(argument -> argument == UNDEFINED)) {
        return new Cells(List.of());
    }
    Derivation search = new Derivation(closure(new Object[] {roots, shape.arguments()}, each -> successors(each)));
    search.solve(List.of(shape), new IdentityHashMap<>(), identitySet(List.of()), 0);
    if (search.gaveUp && search.found.isEmpty()) {
        throw cannotRun("the rules of " + shape.name() + " unfold without end");
    }
    return new Cells(search.found);
}

//: index
/** A number in a rule, or an unknown plus a constant. */
static Object index(Object base, long offset) {
    Sum sum = base instanceof Sum other ? other : base instanceof Unknown ? new Sum(base, BigInteger.ZERO)
        : number(base) == null ? null : new Sum(null, number(base));
    return sum == null ? UNDEFINED : sum.plus(BigInteger.valueOf(offset));
}

//: Goal
/** A part of a rule. */
interface Goal { }

/** Fields alternate with their values. */
record Cell(Object at, String className, Object... fields) implements Goal { }

record Test(Object left, String relation, Object right) implements Goal { }

/** A derivation of the shape may end at each of the holes. */
record Shape(String name, Object[] arguments, Supplier<List<List<Goal>>> rules, List<Shape> holes) implements Goal {
    Shape(String name, Object[] arguments, Supplier<List<List<Goal>>> rules) {
        this(name, arguments, rules, List.of());
    }

    Shape with(List<Shape> more) {
        return new Shape(name, arguments, rules, Stream.concat(holes.stream(), more.stream()).toList());
    }
}

record Segment(Shape whole, Shape hole) implements Goal { }

/** Some call has been left out for this hole. */
record Filled(Shape hole) implements Goal { }

static final class Unknown { }

/** The base is an unknown, or null for zero. */
record Sum(Object base, BigInteger offset) {
    Sum plus(BigInteger more) {
        return new Sum(base, offset.add(more));
    }
}

//: Derivation
/** Backtracks over the rules. It takes first the goals that leave no choice. */
static final class Derivation {
    final Set<Object> heap;
    final List<Set<Object>> found = new ArrayList<>();
    int budget = 2_000_000;
    boolean gaveUp;

    Derivation(Set<Object> heap) {
        this.heap = heap;
    }

    void solve(List<Goal> goals, Map<Object, Object> known, Set<Object> cells, int depth) {
        if (--budget < 0 || depth > 1500) {
            gaveUp = true;
            return;
        }
        Goal goal = goals.stream().min(Comparator.comparingInt(each -> urgency(each, known))).orElse(null);
        if (goal == null || urgency(goal, known) == 5) {
            if (solvable(goals, known) && !found.contains(cells)) {
                found.add(cells);
            }
            return;
        }
        List<Goal> rest = new ArrayList<>(goals);
        rest.removeIf(each -> each == goal);
        if (goal instanceof Test test) {
            Map<Object, Object> more = new IdentityHashMap<>(known);
            if (decide(test, more)) {
                solve(rest, more, cells, depth + 1);
            }
        } else if (goal instanceof Cell cell) {
            Object at = value(cell.at(), known);
            for (Object object : at instanceof Unknown ? heap : Collections.singleton(at)) {
                Map<Object, Object> more = new IdentityHashMap<>(known);
                Set<Object> owned = identitySet(cells);
                if (owned.add(object) && matches(cell, object, more)) {
                    solve(rest, more, owned, depth + 1);
                }
            }
        } else if (goal instanceof Segment segment) {
            rest.add(segment.whole().with(List.of(segment.hole())));
            rest.add(new Filled(segment.hole()));
            solve(rest, known, cells, depth + 1);
        } else if (goal instanceof Shape shape) {
            unfold(shape, rest, known, cells, depth + 1);
        } else if (known.containsKey(((Filled) goal).hole())) {
            solve(rest, known, cells, depth + 1);
        }
    }

    void unfold(Shape shape, List<Goal> rest, Map<Object, Object> known, Set<Object> cells, int depth) {
        for (Shape hole : shape.holes()) {
            Map<Object, Object> more = new IdentityHashMap<>(known);
            boolean fits = hole.name().equals(shape.name()) && more.put(hole, shape) == null;
            for (int i = 0; fits && i < hole.arguments().length; i++) {
                fits = unify(hole.arguments()[i], shape.arguments()[i], more);
            }
            if (fits) {
                solve(rest, more, cells, depth);
            }
        }
        for (List<Goal> rule : shape.rules().get()) {
            Stream<Goal> parts = rule.stream().map(part -> part instanceof Shape call ? call.with(shape.holes())
                : part instanceof Segment inner ? new Segment(inner.whole().with(shape.holes()), inner.hole()) : part);
            solve(Stream.concat(parts, rest.stream()).toList(), known, cells, depth);
        }
    }

    int urgency(Goal goal, Map<Object, Object> known) {
        if (goal instanceof Test test) {
            boolean decided = unknownIn(test.left(), known) == unknownIn(test.right(), known);
            return decided || test.relation().equals("==") ? 0 : 5;
        } else if (goal instanceof Cell cell) {
            return unknownIn(cell.at(), known) == null ? 0 : 1;
        } else if (goal instanceof Shape shape) {
            return shape.arguments().length > 0 && unknownIn(shape.arguments()[0], known) == null ? 2 : 3;
        }
        return goal instanceof Filled ? 4 : 0;
    }

    boolean matches(Cell cell, Object object, Map<Object, Object> known) {
        boolean fits = type(cell.className()).isInstance(object) && unify(cell.at(), object, known);
        for (int i = 0; fits && i < cell.fields().length; i += 2) {
            Field field = field(object.getClass(), (String) cell.fields()[i]);
            Object held = field.getType().isPrimitive() ? index(read(object, field), 0) : read(object, field);
            fits = unify(cell.fields()[i + 1], held, known);
        }
        return fits;
    }

    boolean decide(Test test, Map<Object, Object> known) {
        Object left = value(test.left(), known);
        Object right = value(test.right(), known);
        return test.relation().equals("==") ? unify(left, right, known)
            : left instanceof Sum a && right instanceof Sum b ? compare(a.offset(), test.relation(), b.offset())
            : left != right;
    }

    boolean unify(Object one, Object other, Map<Object, Object> known) {
        Object left = value(one, known);
        Object right = value(other, known);
        if (left instanceof Sum a && right instanceof Sum b) {
            if (a.base() == b.base()) {
                return a.equals(b);
            } else if (a.base() == null) {
                return unify(b, a, known);
            }
            known.put(a.base(), b.plus(a.offset().negate()));
        } else if (left instanceof Unknown || right instanceof Unknown) {
            if (left != right) {
                known.put(left instanceof Unknown ? left : right, left instanceof Unknown ? right : left);
            }
        } else {
            return left == right;
        }
        return true;
    }

    Object value(Object term, Map<Object, Object> known) {
        if (term instanceof Sum sum && known.containsKey(sum.base())) {
            return ((Sum) value(known.get(sum.base()), known)).plus(sum.offset());
        }
        return term instanceof Unknown && known.containsKey(term) ? value(known.get(term), known) : term;
    }

    Object unknownIn(Object term, Map<Object, Object> known) {
        Object value = value(term, known);
        return value instanceof Sum sum ? sum.base() : value instanceof Unknown ? value : null;
    }

    /** Whether some numbers meet the bounds that are left, by Bellman and Ford's relaxation. */
    boolean solvable(List<Goal> tests, Map<Object, Object> known) {
        Map<Object, BigInteger> least = new IdentityHashMap<>();
        for (int round = 0; round <= 2 * tests.size(); round++) {
            boolean raised = false;
            for (Goal goal : tests) {
                if (goal instanceof Test test && !test.relation().equals("!=")) {
                    boolean rising = test.relation().contains("<");
                    Sum low = (Sum) value(rising ? test.left() : test.right(), known);
                    Sum high = (Sum) value(rising ? test.right() : test.left(), known);
                    BigInteger needed = least.getOrDefault(low.base(), BigInteger.ZERO).add(low.offset())
                        .subtract(high.offset()).add(BigInteger.valueOf(test.relation().contains("=") ? 0 : 1));
                    if (needed.compareTo(least.getOrDefault(high.base(), BigInteger.ZERO)) > 0) {
                        least.put(high.base(), needed);
                        raised = true;
                    }
                }
            }
            if (!raised) {
                return true;
            }
        }
        return false;
    }
}
