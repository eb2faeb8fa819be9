-- +goose Up
PRAGMA user_version = 7;
CREATE TABLE authors (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE);
CREATE TABLE notes (
  id INTEGER PRIMARY KEY,
  author INTEGER NOT NULL REFERENCES authors, -- a comment that the dump keeps
  body TEXT
);
CREATE INDEX notes_author ON notes (author);
INSERT INTO authors (name) VALUES ('Zoë');
