// Prisma's WebAssembly engine needs no download.
import { PrismaLibSQL } from "@prisma/adapter-libsql";

export default {
  experimental: { adapter: true },
  engine: "js",
  schema: `${process.env.PROJECT}/schema.prisma`,
  adapter: async () => new PrismaLibSQL({ url: process.env.DATABASE_URL }),
};
