// Asks the server for new content, for as long as the page is open.

const POLL_MILLISECONDS = 2000;
let tag = "";
let isDragging = false;
addEventListener("pointerdown", () => (isDragging = true), true);
for (const name of ["pointerup", "pointercancel", "pointermove"]) {
  addEventListener(name, (event) => (isDragging &&= event.buttons > 0), true);
}

async function poll() {
  const start = performance.now();
  try {
    if (document.hidden || isDragging) return;
    const response = await fetch("content.json", { headers: { "If-None-Match": tag } }).catch(() => null);
    $("#connection").hidden = [200, 304].includes(response?.status);
    if (response?.status !== 200) return;
    const content = await response.json();
    // A redraw would snatch the brush from the user's hand.
    if (isDragging) return;
    tag = response.headers.get("ETag");
    await drawReport(content);
  } finally {
    setTimeout(poll, Math.max(POLL_MILLISECONDS, 3 * (performance.now() - start)));
  }
}

firstDrawing.then(() => setTimeout(poll, POLL_MILLISECONDS));
