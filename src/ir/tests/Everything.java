import java.io.Serializable;
import java.util.Iterator;
import java.util.function.*;

/** A little of everything that Java 17 compiles to. */
public class Everything<T extends Comparable<T>> implements Iterable<T> {
  static class Node<T> { Node<T> next; T item; boolean red; long weight; byte small; }
  enum Colour { RED, BLACK { @Override public String toString() { return "b"; } } }
  record Pair(Object first, int second, double third, String name) {}
  interface Marker {}

  static final String NAME = "everything";
  static long total = 1;
  Node<T> head;

  void push(T item) {
    Node<T> node = new Node<>();
    node.item = item;
    node.next = head;
    head = node;
  }

  @Override public Iterator<T> iterator() {
    return new Iterator<T>() {
      Node<T> at = head;
      public boolean hasNext() { return at != null; }
      public T next() { T item = at.item; at = at.next; return item; }
    };
  }

  static long numbers(int i, long l, float f, double d, long[] longs, byte[][] bytes) {
    longs[i++] += l-- << i;
    bytes[i][0]++;
    total = longs[0] = (long) (f * -d % 3) >>> 2 ^ ~l;
    char c = (char) (i & 7 | 100000);
    int[][][] cube = new int[2][3][];
    return f < d || l >= 2 ? c + cube.length : (short) i / (byte) l;
  }

  static int choose(int key, String name, Colour colour) {
    switch (key) { case 1: case 2: key++; case 3: break; default: key = 0; }
    switch (key) { case -1000: return 1; case 1000: return 2; }
    switch (name) { case "a": return 3; case "b": return 4; }
    return switch (colour) { case RED -> 5; case BLACK -> 6; };
  }

  int guarded(Node<T> node, AutoCloseable resource) throws Exception {
    try (resource) {
      synchronized (this) {
        while (node.next != null) {
          try { node = node.next; if (node.red) continue; } finally { node.weight++; }
        }
      }
    } catch (IllegalStateException | ClassCastException e) {
      return e instanceof ClassCastException cast ? cast.hashCode() : -1;
    }
    assert node.next == null : "tail " + node + node.small;
    return 0;
  }

  Object[] functions(long captured) {
    Supplier<Node<T>> make = Node::new;
    IntFunction<int[]> array = int[]::new;
    ToLongFunction<String> length = String::length;
    Function<Integer, Long> widen = Long::valueOf;
    Consumer<T> bound = this::push;
    Supplier<String> parent = super::toString;
    Runnable marked = (Runnable & Serializable & Marker) () -> total += captured;
    return new Object[] {make, array, length, widen, bound, parent, marked, Pair.class};
  }
}
