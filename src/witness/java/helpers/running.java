//: check
static void check(boolean holds, String failure) {
    if (!holds) {
        fail(failure);
    }
}

//: fail
static void fail(String failure) {
    System.err.println("FAILED: " + failure);
    System.exit(1);
}

//: failIfUnsafe
/** An exception that the code throws on purpose is no failure. */
static void failIfUnsafe(Throwable thrown) {
    if (thrown instanceof NoClassDefFoundError) {
        throw cannotRun(thrown);
    } else if (isUnsafe(thrown)) {
        thrown.printStackTrace();
        fail("safety: " + thrown);
    }
    System.out.println("The code threw " + thrown.getClass().getName() + ", which is allowed.");
}

//: isUnsafe
/** The JVM words its own exceptions in a fixed way, and an assert leaves a flag in its class. */
static boolean isUnsafe(Throwable thrown) {
    StackTraceElement[] frames = thrown.getStackTrace();
    if (thrown.getClass() == NullPointerException.class) {
        return frames.length > 0 && frames[0].isNativeMethod()
            || String.valueOf(thrown.getMessage()).matches(
                "(?s)Cannot (invoke \"|(read|assign) field \"|read the array length"
                    + "|(load from|store to) \\S+ array|throw exception|\\w+ synchronized block).*");
    } else if (thrown.getClass() == ClassCastException.class) {
        return String.valueOf(thrown.getMessage()).matches("(?s)class .+ cannot be cast to class .+ \\(.*");
    } else if (thrown.getClass() == AssertionError.class && frames.length > 0) {
        Class<?> thrower = type(frames[0].getClassName());
        return thrower.isInterface() || Arrays.stream(thrower.getDeclaredFields())
            .anyMatch(field -> field.getName().equals("$assertionsDisabled"));
    }
    return false;
}

//: failAfterSeconds
static void failAfterSeconds(int seconds, String failure) {
    Thread guard = new Thread(() -> {
        try {
            Thread.sleep(seconds * 1000L);
        } catch (InterruptedException e) {
            return;
        }
        System.out.println("The call is still running after " + seconds + " seconds.");
        fail(failure);
    });
    guard.setDaemon(true);
    guard.start();
}

//: cannotRun
/** Status 2 keeps a test that does not fit the classes apart from one that fails. */
static Error cannotRun(Object cause) {
    System.err.println("This test cannot run: " + cause);
    System.exit(2);
    return new Error();
}
