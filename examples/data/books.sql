-- Well-known novels and their authors. To make the database again:
--     rm books.sqlite && sqlite3 books.sqlite < books.sql
PRAGMA page_size = 1024;
BEGIN;

CREATE TABLE country (name TEXT PRIMARY KEY, continent TEXT NOT NULL);
CREATE TABLE city (id INTEGER PRIMARY KEY, name TEXT NOT NULL, country TEXT NOT NULL REFERENCES country);
CREATE TABLE author (
    id INTEGER PRIMARY KEY,
    first_name TEXT NOT NULL,
    last_name TEXT NOT NULL,
    born_in INTEGER NOT NULL REFERENCES city
);
CREATE TABLE book (
    id INTEGER PRIMARY KEY,
    title TEXT NOT NULL,
    year INTEGER NOT NULL,
    language TEXT NOT NULL,
    written_by INTEGER NOT NULL REFERENCES author,
    set_in INTEGER REFERENCES city
);
CREATE TABLE prize (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE won (author INTEGER REFERENCES author, prize INTEGER REFERENCES prize, PRIMARY KEY (author, prize));

INSERT INTO country VALUES
    ('Algeria', 'Africa'), ('Canada', 'North America'), ('Colombia', 'South America'), ('Egypt', 'Africa'),
    ('France', 'Europe'), ('Germany', 'Europe'), ('India', 'Asia'), ('Ireland', 'Europe'), ('Italy', 'Europe'),
    ('Japan', 'Asia'), ('Russia', 'Europe'), ('Spain', 'Europe'), ('United Kingdom', 'Europe'),
    ('United States', 'North America');

INSERT INTO city VALUES
    (1, 'London', 'United Kingdom'), (2, 'Portsmouth', 'United Kingdom'), (3, 'Dublin', 'Ireland'),
    (4, 'Paris', 'France'), (5, 'Besançon', 'France'), (6, 'Moscow', 'Russia'),
    (7, 'Saint Petersburg', 'Russia'), (8, 'Lübeck', 'Germany'), (9, 'Venice', 'Italy'),
    (10, 'Motihari', 'India'), (11, 'Mumbai', 'India'), (12, 'Nagasaki', 'Japan'), (13, 'Cairo', 'Egypt'),
    (14, 'Aracataca', 'Colombia'), (15, 'Oak Park', 'United States'), (16, 'Pamplona', 'Spain'),
    (17, 'Dréan', 'Algeria'), (18, 'Oran', 'Algeria'), (19, 'Algiers', 'Algeria'), (20, 'Ottawa', 'Canada'),
    (21, 'Toronto', 'Canada'), (22, 'Lorain', 'United States'), (23, 'Cincinnati', 'United States');

INSERT INTO author VALUES
    (1, 'George', 'Orwell', 10), (2, 'Virginia', 'Woolf', 1), (3, 'Charles', 'Dickens', 2),
    (4, 'James', 'Joyce', 3), (5, 'Oscar', 'Wilde', 3), (6, 'Victor', 'Hugo', 5),
    (7, 'Fyodor', 'Dostoevsky', 6), (8, 'Thomas', 'Mann', 8), (9, 'Salman', 'Rushdie', 11),
    (10, 'Rudyard', 'Kipling', 11), (11, 'Kazuo', 'Ishiguro', 12), (12, 'Naguib', 'Mahfouz', 13),
    (13, 'Gabriel', 'García Márquez', 14), (14, 'Ernest', 'Hemingway', 15), (15, 'Albert', 'Camus', 17),
    (16, 'Margaret', 'Atwood', 20), (17, 'Toni', 'Morrison', 22);

INSERT INTO book VALUES
    (1, 'Nineteen Eighty-Four', 1949, 'English', 1, 1),
    (2, 'Animal Farm', 1945, 'English', 1, NULL),
    (3, 'Mrs Dalloway', 1925, 'English', 2, 1),
    (4, 'Oliver Twist', 1838, 'English', 3, 1),
    (5, 'Ulysses', 1922, 'English', 4, 3),
    (6, 'The Picture of Dorian Gray', 1890, 'English', 5, 1),
    (7, 'Notre-Dame de Paris', 1831, 'French', 6, 4),
    (8, 'Les Misérables', 1862, 'French', 6, 4),
    (9, 'Crime and Punishment', 1866, 'Russian', 7, 7),
    (10, 'Buddenbrooks', 1901, 'German', 8, 8),
    (11, 'Death in Venice', 1912, 'German', 8, 9),
    (12, 'Midnight''s Children', 1981, 'English', 9, 11),
    (13, 'Kim', 1901, 'English', 10, NULL),
    (14, 'The Remains of the Day', 1989, 'English', 11, NULL),
    (15, 'A Pale View of Hills', 1982, 'English', 11, 12),
    (16, 'Palace Walk', 1956, 'Arabic', 12, 13),
    (17, 'One Hundred Years of Solitude', 1967, 'Spanish', 13, NULL),
    (18, 'The Sun Also Rises', 1926, 'English', 14, 16),
    (19, 'The Old Man and the Sea', 1952, 'English', 14, NULL),
    (20, 'The Stranger', 1942, 'French', 15, 19),
    (21, 'The Plague', 1947, 'French', 15, 18),
    (22, 'Cat''s Eye', 1988, 'English', 16, 21),
    (23, 'The Handmaid''s Tale', 1985, 'English', 16, NULL),
    (24, 'Beloved', 1987, 'English', 17, 23);

INSERT INTO prize VALUES (1, 'Nobel Prize in Literature'), (2, 'Booker Prize'), (3, 'Pulitzer Prize for Fiction');
INSERT INTO won VALUES
    (8, 1), (10, 1), (11, 1), (12, 1), (13, 1), (14, 1), (15, 1), (17, 1),
    (9, 2), (11, 2), (16, 2),
    (14, 3), (17, 3);

COMMIT;
