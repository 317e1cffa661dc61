// Dash's drop-downs, sliders and check boxes lack names, or have the wrong roles, for screen readers. This mends them.
(() => {
  function mend(field) {
    const caption = field.querySelector("label")?.textContent ?? "";
    const dropdown = field.querySelector("button.dash-dropdown");
    if (dropdown) {
      // The button takes the focus itself; controls.css removes Dash's hidden stand-in.
      dropdown.tabIndex = 0;
      dropdown.removeAttribute("aria-labelledby");
      dropdown.setAttribute("aria-label", `${caption}: ${dropdown.textContent}`);
    }
    for (const selector of [".dash-range-slider-input", ".dash-slider-thumb"]) {
      const ends = field.querySelectorAll(selector);
      ends.forEach((end, n) => end.setAttribute("aria-label", ends.length > 1 ? `${caption}, ${n ? "last" : "first"}` : caption));
    }
    if (field.classList.contains("switch")) {
      for (const part of field.querySelectorAll("[role], [aria-selected]")) {
        for (const name of ["role", "aria-selected", "aria-multiselectable"]) part.removeAttribute(name);
      }
    }
  }

  let due = false;
  new MutationObserver(() => {
    if (due) return;
    due = true;
    requestAnimationFrame(() => {
      due = false;
      document.querySelectorAll(".field").forEach(mend);
    });
  }).observe(document.body, { childList: true, subtree: true, characterData: true, attributeFilter: ["aria-selected"] });
})();
