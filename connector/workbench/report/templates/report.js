// Searching, sorting and paging for the long tables. Without it, and on paper, all shows.
const FIRST_ROWS = 10, MORE_ROWS = 100;
const redraws = [];
let isPrinting = false;

const charts = [...document.querySelectorAll("details")];
let closed = charts.slice(1);
const fold = () => closed.forEach(each => { each.open = isPrinting; });
fold();

for (const search of document.querySelectorAll("input[data-table]")) {
  const table = document.getElementById(search.dataset.table), body = table.tBodies[0];
  const rows = [...body.rows].map(row => {
    const cells = [...row.cells].map(cell => cell.textContent.trim());
    return { row, cells, text: cells.join(" ").toLowerCase() };
  });
  const footer = document.createElement("p"), count = document.createElement("span");
  const more = document.createElement("button");
  let limit = FIRST_ROWS;

  const show = () => {
    const wanted = search.value.trim().toLowerCase();
    const found = rows.filter(each => each.text.includes(wanted));
    body.replaceChildren();
    for (const each of isPrinting ? rows : found.slice(0, limit)) body.append(each.row);
    count.textContent = `${body.rows.length} of ${found.length.toLocaleString("en")} shown`;
    more.hidden = found.length <= limit;
  };

  const sortBy = (head, column) => {
    const isText = head.classList.contains("text"), before = head.getAttribute("aria-sort");
    const rising = before ? before === "descending" : isText;
    const number = text => parseFloat(text.replaceAll(",", "")) || 0;
    const compare = isText
      ? new Intl.Collator("en", { numeric: true }).compare
      : (one, other) => number(one) - number(other);
    rows.sort((one, other) => (rising ? 1 : -1) * compare(one.cells[column], other.cells[column]));
    for (const each of head.parentNode.cells) each.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", rising ? "ascending" : "descending");
    show();
  };

  [...table.tHead.rows[0].cells].forEach((head, column) => {
    const button = document.createElement("button");
    button.append(...head.childNodes);
    button.onclick = () => sortBy(head, column);
    head.append(button);
  });
  more.textContent = "Show more";
  more.onclick = () => { limit += MORE_ROWS; show(); };
  search.oninput = show;
  search.hidden = footer.hidden = rows.length <= FIRST_ROWS;
  footer.className = "aside paging";
  footer.append(count, more);
  table.parentNode.after(footer);
  redraws.push(show);
  show();
}

const setPrinting = now => {
  if (now === isPrinting) return;
  isPrinting = now;
  if (now) closed = charts.filter(each => !each.open);
  fold();
  redraws.forEach(redraw => redraw());
};
// Browsers differ in which of these they send.
const paper = matchMedia("print");
paper.addEventListener("change", () => setPrinting(paper.matches));
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
setPrinting(paper.matches);
