/** The identity and the class of objects that are not cells. */
class References {
    private static Object handDown(Node head, Object token) {
        return head == null ? token : handDown(head.next, token);
    }

    static boolean comesBack(Node head) {
        Object token = new StringBuilder();
        return handDown(head, token) == token;
    }

    static void castsOwnBox(Node head) {
        for (Node cur = head; cur != null; cur = cur.next) {
            if (cur.next != null && cur.next.next == null) {
                cur.item = 1;
            }
        }
        for (Node cur = head; cur != null; cur = cur.next) {
            String text = (String) cur.item;
        }
    }

    static boolean storeFails(Object[] array) {
        try {
            array[0] = new Node();
            return false;
        } catch (ArrayStoreException e) {
            return true;
        }
    }
}
