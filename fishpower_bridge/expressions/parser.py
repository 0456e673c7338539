"""Text to a tree, with R's order of operators. Python's spellings of the logical ones work too."""

from .tokens import Tokens
from .tree import COMPARISONS, CONSTANTS, PRECEDENCE, SIGN, Node, call, column, number

_SPELLINGS = {
    **dict.fromkeys(("and", "AND", "&&"), "&"),
    **dict.fromkeys(("or", "OR"), "|"),
    **dict.fromkeys(("in", "IN"), "%in%"),
    "=": "==",
    "**": "^",
}
_CONSTANTS = {
    "True": "TRUE",
    "False": "FALSE",
    **dict.fromkeys(("NA_real_", "NA_integer_", "NA_character_"), "NA"),
}
_ORDERINGS = ("<", "<=", ">", ">=")
_ARGUMENT = PRECEDENCE["|"]  # the loosest operator within one
_MAX_OPERATORS = 200
_BACKTICKS = "Put a column name with spaces in `backticks`."


def parse(tokens: Tokens, dialect: str) -> Node:
    """Parse the tokens. `dialect` is "condition", "expression" or "formula"."""
    parser = _Parser(tokens, dialect)
    tree = parser.expression(0 if dialect == "formula" else PRECEDENCE["|"])
    if tokens.peek().kind != "end":
        tokens.unexpected("an operator or the end", _BACKTICKS)
    return tree


class _Parser:
    def __init__(self, tokens: Tokens, dialect: str) -> None:
        self.tokens, self.dialect = tokens, dialect
        self.operators = 0

    def expression(self, loosest: int) -> Node:
        with self.tokens.nested():
            node = self.operand()
        while (found := self.operator()) and (level := self.level(found[0])) >= loosest:
            word, length = found
            for _ in range(length):
                self.tokens.next()
            self.count_operator()
            if word == "^":
                with self.tokens.nested():
                    node = call(word, node, self.expression(SIGN))
            else:
                node = self.joined(word, node, self.expression(level + 1))
        return node

    def operator(self) -> tuple[str, int] | None:
        """The operator that comes next, and how many tokens spell it."""
        if self.tokens.at("not", "NOT") and self.tokens.at("in", "IN", ahead=1):
            return "not in", 2
        word = _SPELLINGS.get(self.tokens.peek().text, self.tokens.peek().text)
        is_operator = self.tokens.peek().kind in ("symbol", "name") and word in PRECEDENCE
        return (word, 1) if is_operator and word != "!" else None

    def level(self, word: str) -> int:
        # A condition reads `a / b in (1, 2)` as Python does. In R it would be a number.
        is_loose = word == "not in" or (word == "%in%" and self.dialect == "condition")
        return PRECEDENCE["==" if is_loose else word]

    def joined(self, word: str, left: Node, right: Node) -> Node:
        if word == "not in":
            return call("!", call("%in%", left, right))
        if word in COMPARISONS and left.operation in COMPARISONS:
            if word not in _ORDERINGS or left.operation not in _ORDERINGS:
                self.tokens.fail("join its comparisons with & or |.")
            return call("&", left, call(word, left.operands[1], right))
        return call(word, left, right)

    def count_operator(self) -> None:
        self.operators += 1
        if self.operators > _MAX_OPERATORS:
            self.tokens.fail("it is too long. List values with %in% c(...), or use [derive].")

    def operand(self) -> Node:
        if self.dialect == "formula" and self.tokens.accept("~"):
            return call("~", self.expression(PRECEDENCE["|"]))
        if self.tokens.accept("!", "not", "NOT", "~"):
            return call("!", self.expression(PRECEDENCE["!"]))
        if sign := self.tokens.accept("-", "+"):
            return call(sign, self.expression(SIGN))
        if bracket := self.tokens.accept("(", "["):
            node = self.arguments("c", ")" if bracket == "(" else "]", may_be_named=False)
            return call("(", *node.operands) if bracket == "(" and len(node.operands) == 1 else node
        if self.tokens.peek().kind == "number":
            return number(float(self.tokens.next().text))
        if self.tokens.peek().kind == "text":
            return Node("text", value=self.tokens.next().text)
        if self.dialect == "formula" and self.tokens.at("."):
            self.tokens.fail("a dot for all other columns is not supported. List the terms.")
        return self.name()

    def name(self) -> Node:
        # The package in splines::ns() and the table in logbook$depth say nothing here.
        if self.tokens.peek().kind == "name" and self.tokens.at("::", "$", ahead=1):
            self.tokens.next(), self.tokens.next()
        if self.tokens.peek().kind not in ("name", "column"):
            self.tokens.unexpected("a column name, a number or 'quoted text'", _BACKTICKS)
        token = self.tokens.next()
        if token.kind == "column":
            return column(token.text)
        if self.tokens.accept("("):
            if token.text == "case_when":
                return self.cases()
            return self.arguments(token.text, ")", may_be_named=True)
        word = _CONSTANTS.get(token.text, token.text)
        return Node("constant", value=word) if word in CONSTANTS else column(word)

    def cases(self) -> Node:
        """dplyr's case_when(test ~ value, ...), whose .default is a last case that always holds."""
        cases: list[Node] = []
        default: list[Node] = []
        while not (cases or default) or self.tokens.accept(","):
            if self.tokens.accept("."):
                self.tokens.expect("default")
                self.tokens.expect("=")
                default = [call("~", Node("constant", value="TRUE"), self.expression(_ARGUMENT))]
            else:
                test = self.expression(_ARGUMENT)
                self.tokens.expect("~")
                cases.append(call("~", test, self.expression(_ARGUMENT)))
        self.tokens.expect(")")
        return call("case_when", *cases, *default)

    def arguments(self, function: str, closing: str, may_be_named: bool) -> Node:
        names: list[str] = []
        operands: list[Node] = []
        while not operands or self.tokens.accept(","):
            name = ""
            if may_be_named and self.tokens.peek().kind == "name" and self.tokens.at("=", ahead=1):
                name, _ = self.tokens.next().text, self.tokens.next()
            node = self.expression(_ARGUMENT)
            # Elsewhere T and F are columns, such as temperature and fishing mortality.
            if name not in ("", "x", "by", "yes", "no") and node in (column("T"), column("F")):
                node = Node("constant", value="TRUE" if node.value == "T" else "FALSE")
            names.append(name)
            operands.append(node)
        self.tokens.expect(closing)
        if function in ("column", "number", "text", "constant"):
            self.tokens.fail(f"{function}() is not a known function.")
        return Node(function, tuple(operands), names=tuple(names) if any(names) else ())
