package referee;

import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;

/**
 * Sends each backward jump through a call of {@link Fuel#spend} at the end of its method.
 *
 * <p>No instruction moves, so all tables stay right. The added code has no stack map frames, so the
 * JVM must run without verification.
 */
final class Instrumenter {
    private static final int GOTO = 167;
    private static final int INVOKESTATIC = 184;

    private final ByteBuffer in;
    private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    private final DataOutputStream out = new DataOutputStream(bytes);
    private int codeName = -1;
    private int spend;

    private Instrumenter(byte[] file) {
        in = ByteBuffer.wrap(file);
    }

    static byte[] bound(byte[] file) throws IOException {
        Instrumenter it = new Instrumenter(file);
        it.copy(8);
        it.pool();
        it.copy(6);
        it.copy(2 * it.copyShort());
        it.members();
        it.members();
        it.copy(it.in.remaining());
        return it.bytes.toByteArray();
    }

    private byte[] take(int count) {
        byte[] taken = new byte[count];
        in.get(taken);
        return taken;
    }

    private void copy(int count) throws IOException {
        out.write(take(count));
    }

    private int copyShort() throws IOException {
        int value = in.getChar();
        out.writeShort(value);
        return value;
    }

    private void pool() throws IOException {
        int count = in.getChar();
        out.writeShort(count + 6);
        for (int index = 1; index < count; index++) {
            int tag = in.get();
            out.write(tag);
            switch (tag) {
                case 1 -> {
                    byte[] text = take(copyShort());
                    out.write(text);
                    if (new String(text, StandardCharsets.UTF_8).equals("Code")) {
                        codeName = index;
                    }
                }
                case 5, 6 -> {
                    copy(8);
                    index++;
                }
                case 7, 8, 16, 19, 20 -> copy(2);
                case 15 -> copy(3);
                default -> copy(4);
            }
        }
        for (String text : new String[] {"referee/Fuel", "spend", "()V"}) {
            out.write(1);
            out.writeUTF(text);
        }
        constant(7, count);
        constant(12, count + 1, count + 2);
        constant(10, count + 3, count + 4);
        spend = count + 5;
    }

    private void constant(int tag, int... indices) throws IOException {
        out.write(tag);
        for (int index : indices) {
            out.writeShort(index);
        }
    }

    private void members() throws IOException {
        for (int members = copyShort(); members > 0; members--) {
            copy(6);
            for (int attributes = copyShort(); attributes > 0; attributes--) {
                int name = copyShort();
                int length = in.getInt();
                if (name == codeName) {
                    code(length);
                } else {
                    out.writeInt(length);
                    copy(length);
                }
            }
        }
    }

    private void code(int length) throws IOException {
        int limits = in.getInt();
        int size = in.getInt();
        ByteBuffer code = ByteBuffer.allocate(3 * size).put(take(size));
        for (int at = 0; at < size; at += width(code, at)) {
            int op = code.get(at) & 0xff;
            boolean jumps = op >= 153 && op <= GOTO || op == 198 || op == 199;
            if (jumps && code.getShort(at + 1) <= 0) {
                int target = at + code.getShort(at + 1);
                int detour = code.position();
                code.putShort(at + 1, (short) (detour - at));
                code.put((byte) INVOKESTATIC).putShort((short) spend);
                code.put((byte) GOTO).putShort((short) (target - detour - 3));
            }
        }
        out.writeInt(length + code.position() - size);
        out.writeInt(limits);
        out.writeInt(code.position());
        out.write(code.array(), 0, code.position());
        copy(length - 8 - size);
    }

    /** The length of an instruction, by chapter 6 of the JVM specification. */
    private static int width(ByteBuffer code, int at) {
        int op = code.get(at) & 0xff;
        int table = at + 4 & ~3;
        return switch (op) {
            case 16, 18, 21, 22, 23, 24, 25, 54, 55, 56, 57, 58, 169, 188 -> 2;
            case 17, 19, 20, 132, 187, 189, 192, 193, 198, 199 -> 3;
            case 197 -> 4;
            case 185, 186, 200, 201 -> 5;
            case 196 -> (code.get(at + 1) & 0xff) == 132 ? 6 : 4;
            case 170 -> table - at + 16 + 4 * (code.getInt(table + 8) - code.getInt(table + 4));
            case 171 -> table - at + 8 + 8 * code.getInt(table + 4);
            default -> op >= 153 && op <= 168 || op >= 178 && op <= 184 ? 3 : 1;
        };
    }
}
