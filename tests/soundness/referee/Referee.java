package referee;

import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * Runs compiled code on the JVM and says which properties fail. It shares no code with heapwright.
 *
 * <p>Usage: {@code Referee (run|replay) CLASSES TASKS}. Each line of TASKS has fields between tabs,
 * and gets one such line as its answer.
 */
public final class Referee {
    /** Small, so that endless recursion ends soon. */
    private static final long STACK_BYTES = 512 * 1024;

    public static void main(String[] args) throws Exception {
        PrintStream answers = System.out;
        PrintStream errors = System.err;
        System.setOut(new PrintStream(OutputStream.nullOutputStream()));
        System.setErr(System.out);
        Path classes = Path.of(args[1]);
        List<String> tasks = Files.readAllLines(Path.of(args[2]));
        Thread worker = new Thread(null, () -> {
            for (String task : tasks) {
                try {
                    answers.println(answer(args[0], classes, List.of(task.split("\t", -1))));
                } catch (Throwable failure) {
                    errors.println("in " + task);
                    failure.printStackTrace(errors);
                    System.exit(2);
                }
            }
        }, "referee", STACK_BYTES);
        worker.start();
        worker.join();
    }

    /** A task is: the witness or nothing, the method or class, `requires`, `only`, properties. */
    private static String answer(String job, Path classes, List<String> task) throws Exception {
        Loader loader = new Loader(classes);
        String target = task.get(1);
        boolean isMethod = !task.get(2).isEmpty();
        if (job.equals("replay")) {
            Subject subject = isMethod ? Subject.method(loader, target) : null;
            return Replay.run(loader, task.get(0), subject, task.get(2));
        }
        Tally tally = new Tally(task.subList(4, task.size()));
        if (isMethod) {
            new MethodRuns(Subject.method(loader, target), task.get(2), tally).run();
        } else {
            new ClassRuns(Subject.type(loader, target), task.get(3), tally).run();
        }
        return tally.toString();
    }
}
