// Conveniences only: every page and form works without this script.
"use strict";

document.documentElement.classList.add("scripted");

document.addEventListener("click", (event) => {
  const opener = event.target.closest("[data-dialog]");
  const closer = event.target.closest("[data-close]");
  const copier = event.target.closest("[data-copy]");
  const row = event.target.closest("[data-row]");
  if (opener) {
    event.preventDefault();
    document.getElementById(opener.hash.slice(1)).showModal();
  } else if (closer) {
    event.preventDefault();
    closer.closest("dialog").close();
  } else if (copier) {
    copy(copier);
  } else if (event.target.closest("[data-back]") && history.length > 1) {
    event.preventDefault();
    history.back();
  } else if (row && !event.target.closest("a, button, dialog") && getSelection().isCollapsed) {
    row.querySelector("a:not(.button)")?.click();
  }
});

document.addEventListener("change", (event) => {
  if (event.target.matches(".filters select")) event.target.form.submit();
});

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === " " && event.target.matches("a[role=button]")) {
    event.preventDefault();
    event.target.click();
  }
  if (event.target.closest("input, select, textarea, dialog")) return;
  if (event.key === "/") {
    event.preventDefault();
    document.getElementById("search")?.select();
  } else if (event.key === "j" || event.key === "k") {
    const rows = [...document.querySelectorAll("[data-row], .items > li")];
    const links = rows.map((row) => row.querySelector("a, summary")).filter(Boolean);
    links[links.indexOf(document.activeElement) + (event.key === "j" ? 1 : -1)]?.focus();
  }
});

// A reload should not announce an action again.
const address = new URL(location.href);
if (address.searchParams.has("done")) {
  address.searchParams.delete("done");
  history.replaceState(null, "", address);
}

// The clipboard API exists only on HTTPS and on localhost.
async function copy(button) {
  if (navigator.clipboard) {
    await navigator.clipboard.writeText(button.dataset.copy);
  } else {
    getSelection().selectAllChildren(button.previousElementSibling);
    document.execCommand("copy");
  }
  button.classList.add("copied");
  setTimeout(() => button.classList.remove("copied"), 1200);
}
