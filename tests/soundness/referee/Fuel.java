package referee;

/** The step bound. Instrumented code spends one unit at each backward jump. */
public final class Fuel {
    private static final int TANK = 100_000;
    private static final int SHORT_RUN = 2_000;
    private static final Error EMPTY = new Error("the step bound is reached");
    private static int left = TANK;

    public static void spend() {
        if (--left < 0) {
            throw EMPTY;
        }
    }

    static void refill() {
        left = TANK;
    }

    /** Stays true even if the code has caught the error. */
    static boolean isEmpty() {
        return left < 0;
    }

    /** A long run may have overflowed, or have built a heap that is too large to inspect. */
    static boolean wasShort() {
        return TANK - left <= SHORT_RUN;
    }
}
