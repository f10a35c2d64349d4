/** A point on which the project's files allow two readings. */
export interface Doubt {
  /** What is known, as a sentence. */
  facts: string;
  question: string;
  /** The likelier answer. */
  assumed: boolean;
  /** What is said in place of the question where nobody can be asked. */
  assumption: string;
}

/** What `init` tells the user while it plans, and what it asks. */
export interface Conversation {
  say(line: string): void;
  /** Whether anyone is there to answer. */
  mayAsk: boolean;
  /** The answer, or "" if there is none. */
  ask(question: string): Promise<string>;
}

/** Asks for a yes or a no if it can, and otherwise says what it assumes. An empty answer takes the assumed one. */
export async function decide(
  { say, mayAsk, ask }: Conversation,
  { facts, question, assumed, assumption }: Doubt,
): Promise<boolean> {
  say(mayAsk ? facts : `${facts} ${assumption}`);
  for (;;) {
    const answer = (await ask(`${question} ${assumed ? "[Y/n]" : "[y/N]"}`)).toLowerCase();
    if (/^(|y|yes|n|no)$/.test(answer)) return answer === "" ? assumed : answer.startsWith("y");
  }
}
