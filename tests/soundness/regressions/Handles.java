import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.concurrent.atomic.AtomicReference;

class Handles {
    static final VarHandle NEXT, COUNT, EITHER;
    static VarHandle replaceable;

    static {
        try {
            MethodHandles.Lookup lookup = MethodHandles.lookup();
            NEXT = lookup.findVarHandle(Handles.class, "next", Handles.class);
            COUNT = lookup.findVarHandle(Handles.class, "count", int.class);
            replaceable = lookup.findVarHandle(Handles.class, "next", Handles.class);
            EITHER = Boolean.getBoolean("unset")
                    ? lookup.findVarHandle(Handles.class, "next", Handles.class)
                    : lookup.findVarHandle(Handles.class, "other", Handles.class);
        } catch (ReflectiveOperationException e) {
            throw new ExceptionInInitializerError(e);
        }
    }

    Handles next, other;
    int count;

    static void eachMode() {
        Handles a = new Handles(), b = new Handles();
        NEXT.setRelease(a, b);
        assert a.next == b && (Handles) NEXT.getAcquire(a) == b;
        assert !NEXT.compareAndSet(a, null, a) && a.next == b;
        assert NEXT.compareAndSet(a, b, a) && a.next == a;
        assert NEXT.compareAndExchange(a, b, null) == a && a.next == a;
        assert NEXT.compareAndExchange(a, a, null) == a && a.next == null;
        assert NEXT.getAndSet(a, b) == null && a.next == b;
        assert (int) COUNT.getAndAdd(a, 2) == 0 && a.count == 2;
    }

    static boolean weak() {
        Handles a = new Handles();
        return NEXT.weakCompareAndSet(a, null, a);
    }

    static void onNull() {
        NEXT.set((Handles) null, null);
    }

    static void ofAnotherClass() {
        NEXT.set(new Handles(), (Object) "text");
    }

    static boolean replaced() throws ReflectiveOperationException {
        Handles a = new Handles();
        replaceable = MethodHandles.lookup().findVarHandle(Handles.class, "other", Handles.class);
        replaceable.set(a, a);
        return a.next == a;
    }

    static boolean either() {
        Handles a = new Handles();
        EITHER.set(a, a);
        return a.other == a;
    }

    /** Treiber's stack. */
    static class Stack {
        final AtomicReference<Node> top = new AtomicReference<>();

        void push() {
            Node cell = new Node();
            do {
                cell.next = top.get();
            } while (!top.compareAndSet(cell.next, cell));
        }

        void pop() {
            Node cell;
            do {
                cell = top.get();
            } while (cell != null && !top.compareAndSet(cell, cell.next));
        }
    }

    static class CarelessStack extends Stack {
        void drop() {
            top.set(top.get().next);
        }
    }
}
