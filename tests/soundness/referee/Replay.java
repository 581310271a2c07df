package referee;

import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;

/** Runs a witness in this JVM. Its source has been made to call {@link #exit} and {@link #entering}. */
public final class Replay {
    private static Thread runner;
    private static Integer status;
    private static Subject subject;
    private static String requires;
    private static boolean isAdmitted;

    /** Answers with the exit status, whether the call was endless, and whether `requires` held. */
    static String run(Loader loader, String witness, Subject method, String precondition)
            throws ReflectiveOperationException {
        runner = Thread.currentThread();
        status = null;
        subject = method;
        requires = precondition;
        isAdmitted = true;
        Method main = Subject.declared(loader, witness);
        Ending ending = Ending.of(() -> main.invoke(null));
        int code = status != null ? status : ending.thrown() == null ? 0 : 2;
        return code + "\t" + Fuel.isEmpty() + "\t" + isAdmitted;
    }

    /** Stands for System.exit, except in the thread with which a witness watches an endless run. */
    public static void exit(int code) {
        if (Thread.currentThread() == runner) {
            status = status == null ? code : status;
            throw new Error("exit");
        }
    }

    /** A witness does not check its own precondition. */
    public static Object[] entering(Object receiver, Object[] arguments) {
        if (subject != null) {
            Map<String, Object> variables = new HashMap<>();
            Iterator<Object> values = Arrays.asList(arguments).iterator();
            subject.variables().keySet()
                .forEach(name -> variables.put(name, name.equals("this") ? receiver : values.next()));
            // Stays false if the evaluation throws.
            isAdmitted = false;
            isAdmitted = new Evaluator(new Live(variables), null, subject.statics()).holds(Formula.parse(requires));
        }
        return arguments;
    }
}
