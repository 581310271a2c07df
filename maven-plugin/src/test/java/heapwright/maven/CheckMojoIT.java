package heapwright.maven;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs the real {@code mvn verify} and the real binary on a copy of src/it/sample. */
class CheckMojoIT {
  private static final String SOURCE = "lists/src/main/java/sample/Lists.java";
  private static final String SPEC = "lists/heapwright.toml";
  private static final String OUTPUT = "lists/target/heapwright/";

  private Path project;
  private String log;

  @BeforeEach
  void copySample(@TempDir Path folder) throws IOException {
    project = folder.toRealPath().resolve("a project with spaces");
    Path sample = Paths.get("src/it/sample");
    try (Stream<Path> files = Files.walk(sample)) {
      for (Path file : (Iterable<Path>) files::iterator) {
        Files.copy(file, project.resolve(sample.relativize(file).toString()));
      }
    }
  }

  @Test
  void correctProjectPasses() throws Exception {
    verify(0, "-Dheapwright.failOnUnknown");
    assertLogged("[INFO] No classes to check");
    assertLogged("[INFO] 1 check: 1 proved");
    for (String file : new String[] {"report.html", "report.sarif", "junit.xml"}) {
      assertTrue(Files.size(project.resolve(OUTPUT + file)) > 0, file);
    }
  }

  @Test
  void faultyProjectFailsUntilTheFindingIsExpectedAndAgainOnceItIsFixed() throws Exception {
    edit(SOURCE, "cur != null && cur.next", "cur.next");
    verify(1);
    assertLogged("[ERROR] " + project.resolve(SOURCE) + ":8: violated: ");
    Path witness = project.resolve(OUTPUT + "witnesses/Witness1.java");
    String java = Paths.get(System.getProperty("java.home"), "bin", "java").toString();
    String classes = "lists/target/classes" + File.pathSeparator + "cells/target/classes";
    run(1, java, "-ea", "-cp", classes, witness.toString());
    assertLogged("NullPointerException");

    edit(SPEC, "[[check]]", "[[check]]\nexpect = \"violated\"");
    verify(0);
    assertLogged("1 violated (1 as expected)");

    edit(SOURCE, "while (cur.next", "while (cur != null && cur.next");
    verify(1);
    assertLogged("remove its `expect`");
    assertFalse(Files.exists(witness), "the witness of the fixed bug is gone");
  }

  @Test
  void withoutASpecFileTheTargetsAreDiscovered() throws Exception {
    Files.delete(project.resolve(SPEC));
    edit(SOURCE, "cur != null && cur.next", "cur != null && cur.next.next");
    verify(1);
    assertLogged("[ERROR] " + project.resolve(SOURCE) + ":8: violated: ");
  }

  @Test
  void unknownFailsOnlyIfAsked() throws Exception {
    edit(SOURCE, "return cur;", "touch(cur);\n    return cur;");
    edit(SOURCE, "private Lists() {}", "static native void touch(Node cell);");
    verify(0);
    assertLogged("1 unknown");
    verify(1, "-Dheapwright.failOnUnknown");
    assertLogged("could not decide every check");
  }

  @Test
  void aMistakeInTheSpecFileIsShown() throws Exception {
    edit(SPEC, "ensures", "ensurse");
    verify(1);
    assertLogged("did you mean `ensures`?");
  }

  @Test
  void aMissingBinaryIsExplainedAndSkipNeedsNone() throws Exception {
    String missing = "-Dheapwright.executable=" + project.resolve("no-such-binary");
    verify(1, missing);
    assertLogged("Install it with `cargo install");
    verify(0, missing, "-Dheapwright.skip");
    assertLogged("Skipping heapwright");
  }

  private void verify(int status, String... flags) throws Exception {
    List<String> command = new ArrayList<>();
    Collections.addAll(command, System.getProperty("it.maven"), "-B", "verify");
    command.add("-Dmaven.repo.local=" + System.getProperty("it.repository"));
    Collections.addAll(command, flags);
    run(status, command.toArray(new String[0]));
  }

  private void run(int status, String... command) throws Exception {
    File output = project.resolveSibling("log").toFile();
    ProcessBuilder builder = new ProcessBuilder(command).directory(project.toFile());
    String binaries = new File(System.getProperty("it.executable")).getParent();
    builder.environment().merge("PATH", binaries, (path, own) -> own + File.pathSeparator + path);
    builder.environment().merge("MAVEN_OPTS", "-XX:TieredStopAtLevel=1", (a, b) -> a + " " + b);
    int actual = builder.redirectErrorStream(true).redirectOutput(output).start().waitFor();
    log = new String(Files.readAllBytes(output.toPath()), UTF_8);
    assertEquals(status, actual, log);
  }

  private void edit(String name, String from, String to) throws IOException {
    Path file = project.resolve(name);
    String text = new String(Files.readAllBytes(file), UTF_8);
    assertTrue(text.contains(from), from);
    Files.write(file, text.replace(from, to).getBytes(UTF_8));
  }

  private void assertLogged(String text) {
    assertTrue(log.contains(text), () -> "no `" + text + "` in:\n" + log);
  }
}
