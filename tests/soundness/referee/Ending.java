package referee;

import java.lang.reflect.InvocationTargetException;
import java.util.Objects;

/** How a call has ended. */
record Ending(Object result, Throwable thrown, boolean isEndless) {
    interface Call {
        Object run() throws ReflectiveOperationException;
    }

    static Ending of(Call call) throws ReflectiveOperationException {
        Fuel.refill();
        try {
            return new Ending(call.run(), null, Fuel.isEmpty());
        } catch (InvocationTargetException e) {
            Throwable thrown = e.getCause();
            return new Ending(null, thrown, Fuel.isEmpty() || thrown instanceof StackOverflowError);
        }
    }

    /** The JVM gives its own exceptions a message; code that throws these on purpose must not. */
    boolean isUnsafe() {
        boolean isFault = thrown instanceof NullPointerException || thrown instanceof ClassCastException;
        return !isEndless && (thrown instanceof AssertionError || isFault && thrown.getMessage() != null
            && !thrown.getStackTrace()[0].getClassName().equals(Objects.class.getName()));
    }
}
