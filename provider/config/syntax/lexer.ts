import { CST, Lexer } from "yaml";

/** Fields that the library keeps private. The tests of pasted JSON notice if they change. */
interface LexerState {
  readonly flowLevel: number;
  pos: number;
}

/** The library's lexemes, bent in the two places where Go's older YAML allows more. */
export function* lexemesOf(text: string): Generator<string> {
  const lexer = new Lexer();
  const state = lexer as unknown as LexerState;
  allowAnyIndentation(state, text);
  let previous = "";
  for (const lexeme of lexer.lex(text)) {
    // In `[2001:db8::]` the last colon belongs to the address.
    const end = state.pos + lexeme.length;
    const takesColon =
      previous === CST.SCALAR && state.flowLevel > 0 && /^:[,\]}]/.test(text.slice(end, end + 2));
    state.pos += takesColon ? 1 : 0;
    yield takesColon ? `${lexeme}:` : lexeme;
    previous = lexeme;
  }
}

/** Lines inside brackets and quotes may stand anywhere, as those of pasted JSON often do. */
function allowAnyIndentation(state: LexerState, text: string): void {
  let least = 0;
  Object.defineProperty(state, "indentNext", {
    get: () => (state.flowLevel > 0 || /["']/.test(text.charAt(state.pos)) ? 0 : least),
    set: (indent: number) => (least = indent),
  });
}
