import { expect, test } from "vitest";
import { prisma } from "./client.js";

test.for([1, 2, 3])("run %i starts from the template and really commits", async (run) => {
  const name = `Herons ${run}`;
  await prisma.$transaction((tx) => tx.team.create({ data: { name } }));
  expect(await prisma.team.findMany({ orderBy: { id: "asc" } })).toEqual([
    { id: 1, name: "Badgers" },
    { id: 2, name },
  ]);
});
