import { expect } from "@playwright/test";
import { test } from "./fixtures.js";

for (const name of ["Otters", "Herons", "Foxes"]) {
  test(`${name} join a list that has only the template's team`, async ({ page }) => {
    await page.goto("/");
    await page.getByLabel("Name").fill(name);
    await page.getByRole("button", { name: "Add" }).click();
    await expect(page.getByRole("listitem")).toHaveText(["Badgers", name]);
  });
}
