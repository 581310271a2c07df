/** Initialisers that reach the state of another class indirectly. Each `int` method returns 1. */
class Initialisers {
    static final int[] COUNTS = {0};
    static int flag;

    static class ByArray {
        static {
            COUNTS[0] = 1;
        }

        static void touch() {}
    }

    static class ByLambda {
        static {
            Runnable raise = () -> flag = 1;
            raise.run();
        }

        static void touch() {}
    }

    static class ByCall {
        static {
            ByLambda.touch();
        }

        static void touch() {}
    }

    static class First {
        static final int VALUE = Second.VALUE + 1;
    }

    static class Second {
        static final int VALUE = First.VALUE + 10;
    }

    static int byArray() {
        COUNTS[0] = 0;
        ByArray.touch();
        return COUNTS[0];
    }

    static int byLambda() {
        flag = 0;
        ByLambda.touch();
        return flag;
    }

    static int byCall() {
        flag = 0;
        ByCall.touch();
        return flag;
    }

    static boolean inEitherOrder(boolean first) {
        int touched = first ? First.VALUE : Second.VALUE;
        return First.VALUE == 11;
    }
}
