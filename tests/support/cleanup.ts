const actions = [];

/** Runs after the current test, whether it passed or not, in reverse order. */
export function afterTest(action) {
  actions.push(action);
}

export async function cleanUp() {
  for (const action of actions.splice(0).reverse()) await action();
}
