INSERT INTO teams (name) VALUES ('Herons');
