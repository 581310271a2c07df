package referee;

import java.util.Comparator;
import java.util.Random;

/** Random primitives and payloads for one run. Some runs draw from few numbers, so that they collide. */
final class Values {
    private static final int[] SPANS = {2, 3, 5, 8, 16};

    private final Random random;
    private final int span;

    Values(Random random) {
        this.random = random;
        this.span = SPANS[random.nextInt(SPANS.length)];
    }

    /** Null for a type that is neither primitive nor a payload. */
    Object of(Class<?> type) {
        int number = random.nextInt(span) - span / 4;
        if (type == boolean.class) {
            return random.nextBoolean();
        } else if (type == char.class) {
            return (char) ('a' + number);
        } else if (type.isPrimitive()) {
            // Reflection widens a byte to any other number.
            return type == int.class ? (Object) number : (Object) (byte) number;
        } else if (type == String.class) {
            return "s" + number;
        } else if (type == Comparator.class) {
            return Comparator.naturalOrder();
        } else if (type.isEnum()) {
            return type.getEnumConstants()[random.nextInt(type.getEnumConstants().length)];
        }
        return type.isAssignableFrom(Integer.class) ? number : null;
    }
}
