package sample;

public final class Lists {
  private Lists() {}

  public static Node last(Node head) {
    Node cur = head;
    while (cur != null && cur.next != null) {
      cur = cur.next;
    }
    return cur;
  }
}
