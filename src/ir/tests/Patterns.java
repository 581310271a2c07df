/** What needs Java 21. */
public class Patterns {
  sealed interface Tree permits Leaf, Fork {}
  enum Leaf implements Tree { EMPTY, FULL }
  record Fork(Tree left, Tree right) implements Tree {}

  static int size(Tree tree) {
    return switch (tree) {
      case Leaf.EMPTY -> 0;
      case Leaf.FULL -> 1;
      case Fork(Leaf left, Tree right) when left == Leaf.EMPTY -> size(right);
      case Fork(Tree left, Tree right) -> size(left) + size(right);
    };
  }

  static int constants(Leaf leaf, String text, Integer number) {
    int a = switch (leaf) { case FULL -> 1; case Leaf other -> 2; };
    int b = switch (text) { case null -> 0; case "a" -> 1; case String other -> 2; };
    return a + b + switch (number) { case 7 -> 1; case Integer other -> 2; };
  }
}
