package heapwright.maven;

import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.maven.plugin.AbstractMojo;
import org.apache.maven.plugin.MojoExecutionException;
import org.apache.maven.plugin.MojoFailureException;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;
import org.apache.maven.plugins.annotations.ResolutionScope;

/** Runs {@code heapwright check} on the module's classes, and fails the build on a violation. */
@Mojo(
    name = "check",
    defaultPhase = LifecyclePhase.VERIFY,
    requiresDependencyResolution = ResolutionScope.COMPILE,
    threadSafe = true)
public final class CheckMojo extends AbstractMojo {
  private static final int PROVED = 0;
  private static final int VIOLATED = 1;
  private static final int BAD_INPUT = 2;
  private static final int UNKNOWN = 3;

  /** A line of {@code --format short}: an optional place, then the kind of finding. */
  private static final Pattern FINDING =
      Pattern.compile("(?:^|: )(expected \\w+|violated|unexpected|unknown|warning|skipped): ");

  /** The heapwright binary: a name to look up on the path, or a file. */
  @Parameter(property = "heapwright.executable", defaultValue = "heapwright")
  private String executable;

  /** The spec file. By default it is the module's heapwright.toml, if there is one. */
  @Parameter(property = "heapwright.spec")
  private File spec;

  /** Whether a check that is neither proved nor violated fails the build. */
  @Parameter(property = "heapwright.failOnUnknown", defaultValue = "false")
  private boolean failOnUnknown;

  /** The seconds for each check. */
  @Parameter(property = "heapwright.timeout")
  private String timeout;

  /** Further arguments of {@code heapwright check}. */
  @Parameter private List<String> arguments = Collections.emptyList();

  /** Does nothing. */
  @Parameter(property = "heapwright.skip", defaultValue = "false")
  private boolean skip;

  /** Where the HTML report, the SARIF and JUnit files and the witnesses go. */
  @Parameter(defaultValue = "${project.build.directory}/heapwright")
  private File outputDirectory;

  @Parameter(defaultValue = "${project.basedir}", readonly = true)
  private File basedir;

  @Parameter(defaultValue = "${project.build.outputDirectory}", readonly = true)
  private File classes;

  @Parameter(defaultValue = "${project.compileClasspathElements}", readonly = true)
  private List<String> classpath;

  @Parameter(defaultValue = "${project.compileSourceRoots}", readonly = true)
  private List<String> sourceRoots;

  @Override
  public void execute() throws MojoExecutionException, MojoFailureException {
    if (skip) {
      getLog().info("Skipping heapwright");
      return;
    }
    try {
      if (!hasClasses()) {
        getLog().info("No classes to check");
        return;
      }
      removeOldResults();
      check();
    } catch (IOException e) {
      throw new MojoExecutionException("Cannot run heapwright: " + e.getMessage(), e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new MojoExecutionException("Interrupted while heapwright was running", e);
    }
  }

  private void check()
      throws IOException, InterruptedException, MojoExecutionException, MojoFailureException {
    List<String> lines = new ArrayList<>();
    int status = run(lines);
    if (status != PROVED && status != VIOLATED && status != UNKNOWN) {
      String problem = status == BAD_INPUT ? "rejected its input" : "ended with status " + status;
      throw new MojoExecutionException("heapwright " + problem + ":\n" + String.join("\n", lines));
    }
    lines.forEach(this::log);
    if (status == VIOLATED) {
      throw new MojoFailureException(
          "heapwright found a violation or an unexpected verdict; see " + output("report.html"));
    }
    // A module without a linked structure has nothing to be undecided about.
    if (status == UNKNOWN && failOnUnknown && lines.stream().anyMatch(l -> is("unknown", l))) {
      throw new MojoFailureException(
          "heapwright could not decide every check; see " + output("report.html"));
    }
  }

  private int run(List<String> lines)
      throws IOException, InterruptedException, MojoExecutionException {
    List<String> command = command();
    getLog().debug("Running " + command);
    Process process;
    try {
      process = new ProcessBuilder(command).directory(basedir).redirectErrorStream(true).start();
    } catch (IOException e) {
      throw new MojoExecutionException(
          "Cannot start `"
              + executable
              + "`. Install it with `cargo install --locked --path .` in a checkout of heapwright"
              + " and put it on the PATH, or name the file with -Dheapwright.executable=FILE."
              + " -Dheapwright.skip skips this check.",
          e);
    }
    try (BufferedReader output =
        new BufferedReader(
            new InputStreamReader(process.getInputStream(), StandardCharsets.UTF_8))) {
      output.lines().forEach(lines::add);
      return process.waitFor();
    } finally {
      process.destroy();
    }
  }

  private List<String> command() {
    List<String> command = new ArrayList<>();
    // The process starts in the module's folder, but the user means Maven's own.
    File binary = new File(executable);
    command.add(binary.getParent() == null ? executable : binary.getAbsolutePath());
    Collections.addAll(command, "check", classes.getPath(), "--format", "short");
    for (String entry : classpath) {
      if (new File(entry).exists() && !new File(entry).equals(classes)) {
        Collections.addAll(command, "--classpath", entry);
      }
    }
    for (String root : sourceRoots) {
      if (new File(root).isDirectory()) {
        Collections.addAll(command, "--source-path", root);
      }
    }
    File specFile = spec != null ? spec : new File(basedir, "heapwright.toml");
    if (spec != null || specFile.exists()) {
      Collections.addAll(command, "--spec", specFile.getPath());
    }
    if (timeout != null) {
      Collections.addAll(command, "--timeout", timeout);
    }
    Collections.addAll(command, "--report", output("report.html").getPath());
    Collections.addAll(command, "--sarif", output("report.sarif").getPath());
    Collections.addAll(command, "--junit", output("junit.xml").getPath());
    Collections.addAll(command, "--witness", output("witnesses").getPath());
    command.addAll(arguments);
    return command;
  }

  private void log(String line) {
    if (is("violated", line) || is("unexpected", line) || (failOnUnknown && is("unknown", line))) {
      getLog().error(line);
    } else if (is("unknown", line) || is("warning", line)) {
      getLog().warn(line);
    } else {
      getLog().info(line);
    }
  }

  private static boolean is(String kind, String line) {
    Matcher finding = FINDING.matcher(line);
    return finding.find() && finding.group(1).equals(kind);
  }

  private boolean hasClasses() throws IOException {
    if (!classes.isDirectory()) {
      return false;
    }
    try (Stream<Path> files = Files.walk(classes.toPath().toRealPath())) {
      return files.anyMatch(f -> f.toString().endsWith(".class") && !f.endsWith("module-info.class"));
    }
  }

  /** A witness of a bug that has been fixed must not look like a result of this build. */
  private void removeOldResults() throws IOException {
    List<File> old =
        Stream.of("report.html", "report.sarif", "junit.xml")
            .map(this::output)
            .collect(Collectors.toList());
    File[] witnesses = output("witnesses").listFiles((d, name) -> name.matches("Witness\\d+\\.java"));
    if (witnesses != null) {
      Collections.addAll(old, witnesses);
    }
    for (File file : old) {
      Files.deleteIfExists(file.toPath());
    }
  }

  private File output(String name) {
    return new File(outputDirectory, name);
  }
}
