// Keeps the running campaigns up to date. The lists below them follow more slowly.
const LIVE_MS = 700;
const ROWS_EVERY = 7;

async function refresh(address, ids) {
  const response = await fetch(address);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const id of ids) {
    const [shown, next] = [document, fresh].map((page) => page.getElementById(id));
    if (next && shown.innerHTML !== next.innerHTML) shown.replaceWith(next);
  }
}

async function follow() {
  const isList = location.pathname === "/";
  const isGoing = () => Boolean(document.querySelector("#live .running"));
  for (let turn = 1; ; turn++) {
    await new Promise((wake) => setTimeout(wake, LIVE_MS));
    if (document.hidden) continue;
    const wasGoing = isGoing();
    try {
      await refresh(isList ? "/live" : location.href, ["live"]);
      if (wasGoing !== isGoing() || (wasGoing && turn % ROWS_EVERY === 0)) {
        await refresh(location.href, ["rows"]);
      }
    } catch {
      // What was last shown must not pass for the present state of a bench.
      const note = Object.assign(document.createElement("p"), { className: "note" });
      note.textContent = "The server does not answer, so the state of any run is unknown.";
      document.getElementById("live").replaceChildren(note);
    }
  }
}

follow();
