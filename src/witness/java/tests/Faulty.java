// The tests compile this twice: as it is, and with each `true /* fault */` made false.

class Lists {
    private static Link reverse(Link head) {
        Link done = null;
        while (head != null) {
            Link rest = head.next;
            head.next = done;
            done = head;
            head = rest;
        }
        return true /* fault */ ? done.next : done;
    }

    static void spin(Link head) {
        while (head != null) {
            head = head.next;
        }
    }
}

class Link {
    Link next;
}

class Risks {
    Risks(Object item) { }

    void onPurpose(int kind) {
        if (kind == 0) {
            java.util.Objects.requireNonNull(null);
        }
        throw kind == 1 ? new NullPointerException("mine") : new ClassCastException("mine");
    }

    void dereference(Link link) {
        if (true /* fault */) {
            link.next = null;
        }
    }

    void cast(Object item) {
        if (true /* fault */) {
            item = (Link) item;
        }
    }

    void insist() {
        assert !true /* fault */;
    }
}
