import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.MissingResourceException;
import java.util.logging.Logger;

/** Library calls that do more than a careless model says. Each `int` method returns 1 on the JVM. */
class Library {
    enum Colour { RED, GREEN }

    static boolean hasThread() {
        return Thread.currentThread() != null;
    }

    static <E extends Comparable<E>> int compareWithNull(E payload) {
        return payload.compareTo(null);
    }

    static boolean findsRegistered() {
        java.rmi.registry.Registry registry;
        try {
            registry = registry();
        } catch (Throwable e) {
            return true;
        }
        try {
            return registry == null || registry.lookup("name") != null;
        } catch (Exception e) {
            return false;
        }
    }

    static boolean isNamed() throws javax.naming.NamingException {
        javax.naming.Context context = context();
        return context == null || context.lookup("name") != null;
    }

    static native javax.naming.Context context();

    static native java.rmi.registry.Registry registry();

    static int builderLength() {
        return new StringBuilder("a").length();
    }

    static int unboxedByAnotherType() {
        Number number = 1L;
        return number.intValue();
    }

    static int enumByName() {
        return Colour.valueOf("GREEN") == Colour.GREEN ? 1 : 0;
    }

    static int filledArray() {
        char[] letters = new char[2];
        Character.toChars(1, letters, 0);
        return letters[0];
    }

    static int checkedException() {
        try {
            "a".getBytes("no such encoding");
            return 0;
        } catch (IOException e) {
            return 1;
        }
    }

    static int badCodePoint() {
        try {
            Character.toString(-1);
            return 0;
        } catch (IllegalArgumentException e) {
            return 1;
        }
    }

    static int suppressesItself() {
        RuntimeException exception = new RuntimeException();
        try {
            exception.addSuppressed(exception);
            return 0;
        } catch (IllegalArgumentException e) {
            return 1;
        }
    }

    static int missingBundle() {
        try {
            Logger.getLogger("a", "no such bundle");
            return 0;
        } catch (MissingResourceException e) {
            return 1;
        }
    }

    @SuppressWarnings({"rawtypes", "unchecked"})
    static void bridgeCasts() {
        Comparable text = "a";
        text.compareTo(1);
    }

    static void parsesNull() {
        Double.valueOf((String) null);
    }

    static void resultIsNull() {
        Locale.lookup(List.of(), List.of()).hashCode();
    }

    static void unknownLogger() {
        java.util.logging.LogManager manager = java.util.logging.LogManager.getLogManager();
        if (manager != null) {
            manager.getLogger("no such logger").info("a");
        }
    }

    static boolean absIsNegative(int k) {
        return Math.abs(k) < 0;
    }
}
