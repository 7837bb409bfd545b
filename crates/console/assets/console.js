// Conveniences only: every page and form works without this script.
"use strict";

(() => {
  /**
   * The nearest element around an event's target that matches `selector`.
   * @param {Event} event
   * @param {string} selector
   * @returns {HTMLElement | null}
   */
  function around(event, selector) {
    return event.target instanceof Element ? event.target.closest(selector) : null;
  }

  /**
   * The clipboard API exists only on HTTPS and on localhost.
   * @param {HTMLElement} button
   */
  async function copy(button) {
    if (navigator.clipboard) {
      await navigator.clipboard.writeText(button.dataset.copy ?? "");
    } else if (button.previousElementSibling) {
      getSelection()?.selectAllChildren(button.previousElementSibling);
      document.execCommand("copy");
    }
    button.classList.add("copied");
    setTimeout(() => button.classList.remove("copied"), 1200);
  }

  /** @param {number} step */
  function moveFocus(step) {
    const rows = [...document.querySelectorAll("[data-row], .items > li")];
    const links = rows.map((row) => row.querySelector("a, summary")).filter((link) => link !== null);
    const next = links[links.findIndex((link) => link === document.activeElement) + step];
    if (next instanceof HTMLElement) next.focus();
  }

  document.documentElement.classList.add("scripted");

  document.addEventListener("click", (event) => {
    const dialog = around(event, "[data-dialog]")?.nextElementSibling;
    const copier = around(event, "[data-copy]");
    if (dialog instanceof HTMLDialogElement) {
      event.preventDefault();
      dialog.showModal();
    } else if (around(event, "[data-close]")) {
      event.preventDefault();
      around(event, "[data-close]")?.closest("dialog")?.close();
    } else if (copier) {
      void copy(copier);
    } else if (around(event, "[data-back]") && history.length > 1) {
      event.preventDefault();
      history.back();
    } else if (!around(event, "a, button, dialog") && getSelection()?.isCollapsed) {
      const link = around(event, "[data-row]")?.querySelector("td > a:not(.button)");
      if (link instanceof HTMLElement) link.click();
    }
  });

  document.addEventListener("change", (event) => {
    around(event, ".filters select")?.closest("form")?.submit();
  });

  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const search = document.getElementById("search");
    const button = around(event, "a[role=button]");
    if (event.key === " " && button) {
      event.preventDefault();
      button.click();
    } else if (around(event, "input, select, textarea, dialog")) {
      return;
    } else if (event.key === "/" && search instanceof HTMLInputElement) {
      event.preventDefault();
      search.focus();
      search.select();
    } else if (event.key === "j" || event.key === "k") {
      moveFocus(event.key === "j" ? 1 : -1);
    }
  });

  // A reload should not announce an action again.
  const address = new URL(location.href);
  if (address.searchParams.has("done")) {
    address.searchParams.delete("done");
    history.replaceState(null, "", address);
  }
})();
