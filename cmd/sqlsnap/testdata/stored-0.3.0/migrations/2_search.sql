-- +goose Up
CREATE VIRTUAL TABLE search USING fts4(body);
CREATE VIEW signed AS SELECT body, name FROM notes JOIN authors ON authors.id = author;
-- +goose StatementBegin
CREATE TRIGGER notes_added AFTER INSERT ON notes BEGIN
  INSERT INTO search (docid, body) VALUES (NEW.id, NEW.body);
END;
-- +goose StatementEnd
INSERT INTO notes (author, body) VALUES (1, 'first words');
