/** A recursion whose caller and callee each hold a part of one folded tree. */
class Cuts {
    static class Branch {
        Branch left;
        Branch right;
        Branch parent;
    }

    static void run(Branch root) {
        down(root, root);
    }

    private static void down(Branch cell, Branch above) {
        if (cell == null) {
            return;
        }
        Branch rest = cell.left;
        cell.left = cell.right;
        cell.right = rest;
        down(rest, cell);
        if (above.right == null && cell.right != null && cell.right.left != null) {
            cell.right.left.parent = cell;
        }
    }
}
