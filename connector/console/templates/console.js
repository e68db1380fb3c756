// Keeps a page marked data-live up to date. Everything else works without this script.
const SECONDS = 5;
const contact = document.getElementById("contact");
let isPaused = false;

function showPause() {
  const button = document.getElementById("pause");
  if (!button) return;
  button.hidden = false;
  button.textContent = isPaused ? "Resume updates" : "Pause updates";
  button.onclick = () => {
    isPaused = !isPaused;
    showPause();
  };
}

// Puts the keyboard back where it was, though rows may have moved.
function replace(main, fresh) {
  const focused = main.contains(document.activeElement) ? document.activeElement : null;
  const place = (each) => [each.id, each.closest("section")?.id, each.getAttribute("href")].join();
  const wanted = focused && place(focused);
  main.replaceWith(fresh);
  showPause();
  if (focused) {
    const same = [...fresh.querySelectorAll("a, button")].find((each) => place(each) === wanted);
    (same ?? fresh).focus({ preventScroll: true });
  }
}

async function refresh() {
  const main = document.querySelector("main[data-live]");
  if (!main || isPaused || document.hidden || !getSelection().isCollapsed) return;
  try {
    const address = location.origin + location.pathname + location.search;
    const response = await fetch(address, { signal: AbortSignal.timeout(30_000) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const fresh = page.querySelector("main");
    if (!fresh) throw new Error(response.statusText);
    document.title = page.title;
    contact.textContent = "";
    const shown = fresh.innerHTML;
    if (shown !== refresh.shown) replace(main, fresh);
    refresh.shown = shown;
  } catch {
    contact.textContent ||= "The console does not answer, so this page is out of date. See that atp console runs.";
  }
}

async function keepUp() {
  await refresh();
  setTimeout(keepUp, SECONDS * 1000);
}

showPause();
setTimeout(keepUp, SECONDS * 1000);
