// Names, numbers and errors on their way to the screen. Nothing that a user wrote is ever parsed as markup.

const $ = (selector) => document.querySelector(selector);

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function clipped(text, most) {
  const letters = [...text];
  return letters.length > most ? letters.slice(0, most - 1).join("") + "…" : text;
}

/** Plotly reads tags in its labels, and fills in %{…} in its hover boxes. */
const plotText = (text, most = 40) => clipped(text, most).replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);

const whole = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);

function number(value, digits = 5) {
  if (Number.isNaN(value)) return "";
  if (Number.isInteger(value) && Math.abs(value) < 1e15) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e7 ? rounded.toExponential() : String(rounded);
}

/** The unit in which a span of so many seconds reads best. */
function timeUnit(seconds) {
  const [name, size] =
    [
      ["days", 86400],
      ["h", 3600],
      ["min", 60],
      ["s", 1],
    ].find(([, n]) => seconds >= 2 * n) ?? [];
  return name ? { name, size } : seconds < 0.1 ? { name: "ms", size: 0.001 } : { name: "s", size: 1 };
}

const duration = (seconds) => `${number(seconds / timeUnit(seconds).size, 3)} ${timeUnit(seconds).name}`;
