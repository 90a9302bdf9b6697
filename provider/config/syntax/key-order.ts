const LETTER = /^\p{L}/u;

/** The order in which Go's YAML writes a map's keys: runs of digits compare as numbers. */
export function compareKeys(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a[at] === b[at]) {
    at++;
  }
  if (at === a.length || at === b.length) {
    return a.length - b.length;
  }
  const byCode = a.charCodeAt(at) - b.charCodeAt(at);
  const [aIsLetter, bIsLetter] = [LETTER.test(a.charAt(at)), LETTER.test(b.charAt(at))];
  if (aIsLetter && bIsLetter) {
    return byCode;
  }
  if (aIsLetter || bIsLetter) {
    // A letter comes first right after a digit, and last anywhere else.
    return aIsLetter === isDigit(a, at - 1) ? -1 : 1;
  }
  const [aDigits, bDigits] = [digitsAt(a, at), digitsAt(b, at)];
  const lead = (a[at] === "0" || b[at] === "0") && continuesNumber(a, at) ? "1" : "0";
  return (
    Number(lead + aDigits) - Number(lead + bDigits) || aDigits.length - bDigits.length || byCode
  );
}

function isDigit(text: string, at: number): boolean {
  const character = text.charAt(at);
  return character >= "0" && character <= "9";
}

function digitsAt(text: string, start: number): string {
  let end = start;
  while (isDigit(text, end)) {
    end++;
  }
  return text.slice(start, end);
}

/** Whether the digits just before a position hold more than zeros. */
function continuesNumber(text: string, at: number): boolean {
  let before = at - 1;
  while (text[before] === "0") {
    before--;
  }
  return isDigit(text, before);
}
