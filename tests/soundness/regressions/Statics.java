/** An initialiser runs when its class is first used, and not before. */
class Statics {
    static final Node SPARE = new Node();
    static Node shared = new Node();
    static int number;

    static class Clears {
        static {
            shared = null;
        }

        static void touch() {}
    }

    static class Reads {
        static int copy = number;
    }

    static int clearedLate() {
        shared = new Node();
        Clears.touch();
        return shared.data;
    }

    static int readLate() {
        number = 1;
        return Reads.copy;
    }

    static void park(Node head) {
        SPARE.next = head;
    }
}
