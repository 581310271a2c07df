package sample;

public final class Node {
  public Node next;
}
