package referee;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/** A formula or term of docs/formulas.md, without temporal operators. */
record Formula(Kind kind, String text, List<Formula> parts, Map<String, String> roles) {
    enum Kind { NUMBER, NAME, FIELD, CALL, OPERATOR, FORALL }

    static Formula parse(String text) {
        Parser parser = new Parser(text);
        Formula formula = parser.level(0);
        parser.expect("");
        return formula;
    }

    Formula part(int at) {
        return parts.get(at);
    }

    String role(String name) {
        return roles.getOrDefault(name, name);
    }

    private static Formula of(Kind kind, String text, Formula... parts) {
        return new Formula(kind, text, List.of(parts), Map.of());
    }

    private static final class Parser {
        private static final Pattern TOKEN = Pattern.compile("\\w+|<->|->|[=!<>]=|&&|\\|\\||\\S");
        /** From the loosest binding to the tightest. */
        private static final List<List<String>> LEVELS = List.of(
            List.of("<->"), List.of("->"), List.of("||"), List.of("&&"), List.of("!"),
            List.of("==", "!=", "<", "<=", ">", ">="), List.of("+", "-"), List.of("*"));

        private final List<String> tokens;
        private int at;

        Parser(String text) {
            tokens = TOKEN.matcher(text).results().map(MatchResult::group).toList();
        }

        private String peek(int ahead) {
            return at + ahead < tokens.size() ? tokens.get(at + ahead) : "";
        }

        private String next() {
            return tokens.get(at++);
        }

        private boolean accept(String token) {
            boolean found = peek(0).equals(token);
            at += found ? 1 : 0;
            return found;
        }

        void expect(String token) {
            if (!accept(token)) {
                throw new IllegalArgumentException("unexpected `" + peek(0) + "` in " + tokens);
            }
        }

        Formula level(int level) {
            if (level == LEVELS.size()) {
                return path();
            }
            if (LEVELS.get(level).contains("!")) {
                return accept("!") ? of(Kind.CALL, "!", level(level)) : level(level + 1);
            }
            Formula left = level(level + 1);
            while (LEVELS.get(level).contains(peek(0))) {
                String operator = next();
                Formula right = level(operator.equals("->") ? level : level + 1);
                left = of(Kind.OPERATOR, operator, left, right);
            }
            return left;
        }

        private Formula path() {
            Formula path = primary();
            while (accept(".")) {
                path = of(Kind.FIELD, next(), path);
            }
            return path;
        }

        private Formula primary() {
            String token = next();
            if (token.equals("(") || token.equals("{")) {
                Formula inner = level(0);
                expect(token.equals("(") ? ")" : "}");
                return token.equals("(") ? inner : of(Kind.CALL, "{}", inner);
            } else if (token.equals("-")) {
                return of(Kind.OPERATOR, "-", of(Kind.NUMBER, "0"), path());
            } else if (token.equals("forall")) {
                return forall();
            } else if (Character.isDigit(token.charAt(0))) {
                return of(Kind.NUMBER, token);
            }
            return accept("(") ? call(token) : of(Kind.NAME, token);
        }

        private Formula forall() {
            String variable = next();
            expect("in");
            Formula root = path();
            if (accept(",")) {
                return of(Kind.FORALL, variable, root, forall());
            }
            expect(":");
            return of(Kind.FORALL, variable, root, level(0));
        }

        private Formula call(String name) {
            List<Formula> arguments = new ArrayList<>();
            Map<String, String> roles = new HashMap<>();
            do {
                if (peek(1).equals("=")) {
                    String role = next();
                    next();
                    roles.put(role, next());
                    while (accept("|")) {
                        roles.put(role, roles.get(role) + "|" + next());
                    }
                } else {
                    arguments.add(level(0));
                }
            } while (accept(","));
            expect(")");
            return new Formula(Kind.CALL, name, arguments, roles);
        }
    }
}
