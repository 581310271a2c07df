package referee;

import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.function.IntUnaryOperator;

/** Finds the choices that make an {@link Input} satisfy a precondition: all small ones, some larger. */
final class Skeletons {
    private static final int MAX_OBJECTS = 9;
    private static final int TRIES_PER_SIZE = 1200;
    private static final int KEPT_PER_SIZE = 60;
    /** Many programs have the same precondition on classes of the same form. */
    private static final Map<String, List<Skeleton>> KNOWN = new HashMap<>();

    record Skeleton(int size, List<Integer> choices) {}

    private final Subject subject;
    private final Formula requires;
    private final List<Field> statics;

    Skeletons(Subject subject, Formula requires, List<Field> statics) {
        this.subject = subject;
        this.requires = requires;
        this.statics = statics;
    }

    List<Skeleton> all() {
        StringBuilder key = new StringBuilder(requires.toString());
        subject.variables().forEach((name, type) -> {
            key.append(' ').append(name).append(' ').append(type.getSimpleName());
            for (Class<?> cell : subject.instancesOf(type)) {
                List.of(cell.getDeclaredFields()).forEach(it -> key.append(',').append(it.getName()));
                key.append(';');
            }
        });
        return KNOWN.computeIfAbsent(key.toString(), absent -> search());
    }

    /** Null if the precondition does not hold of it. */
    Input build(Skeleton skeleton) {
        Iterator<Integer> choices = skeleton.choices.iterator();
        return attempt(skeleton.size, options -> choices.hasNext() ? choices.next() % options : 0);
    }

    private Input attempt(int size, IntUnaryOperator choose) {
        Input input = new Input(subject, size, choose);
        return new Evaluator(input, null, statics).holds(requires) && input.size() == size ? input : null;
    }

    private List<Skeleton> search() {
        Random random = new Random(1);
        List<Skeleton> all = new ArrayList<>();
        for (int size = 0; size <= MAX_OBJECTS; size++) {
            Set<Skeleton> found = new LinkedHashSet<>();
            if (!enumerate(size, found)) {
                sample(size, found, random);
            }
            List<Skeleton> shuffled = new ArrayList<>(found);
            Collections.shuffle(shuffled, random);
            all.addAll(shuffled.subList(0, Math.min(KEPT_PER_SIZE, shuffled.size())));
        }
        return all;
    }

    /** Counts through the choices like an odometer. Says whether it got through all of them. */
    private boolean enumerate(int size, Set<Skeleton> found) {
        List<Integer> choices = new ArrayList<>();
        for (int tries = 0; tries < TRIES_PER_SIZE; tries++) {
            List<Integer> limits = new ArrayList<>();
            Input input = attempt(size, options -> {
                limits.add(options);
                if (choices.size() < limits.size()) {
                    choices.add(0);
                }
                return choices.get(limits.size() - 1);
            });
            if (input != null) {
                found.add(new Skeleton(size, List.copyOf(choices)));
            }
            int last = choices.size() - 1;
            while (last >= 0 && choices.get(last) + 1 == limits.get(last)) {
                choices.remove(last--);
            }
            if (last < 0) {
                return true;
            }
            choices.set(last, choices.get(last) + 1);
        }
        return false;
    }

    /** Most preconditions want null or a new object, so those options are likelier. */
    private void sample(int size, Set<Skeleton> found, Random random) {
        for (int tries = 0; tries < 2 * TRIES_PER_SIZE; tries++) {
            List<Integer> choices = new ArrayList<>();
            int bias = 2 + tries % 10;
            Input input = attempt(size, options -> {
                choices.add(random.nextInt(random.nextInt(bias) == 0 ? options : Math.min(options, 2)));
                return choices.get(choices.size() - 1);
            });
            if (input != null) {
                found.add(new Skeleton(size, choices));
            }
        }
    }
}
